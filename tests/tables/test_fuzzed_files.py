"""The first trials of `benchmarks.fuzz`, and the kinds of fault that it is there to find."""

import io

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from benchmarks.fuzz.trials import PARSERS, trial
from tests.support.files import xlsx


@pytest.mark.parametrize("parser", PARSERS)
def test_valid_files_are_read_whole_and_damaged_ones_refused_or_read_rightly(parser, tmp_path):
    trials = {number: trial(parser, number, tmp_path) for number in range(60)}
    assert {number: fault for number, (_, fault) in trials.items() if fault} == {}
    assert {"valid", "damaged and refused"} <= {outcome for outcome, _ in trials.values()}


@pytest.mark.parametrize("value", ["see\n```\ncode\n```\nend", "a\nsep=;\nb", 'x\\"y\nz', 'a,\\",\\"b'])
def test_a_quoted_value_keeps_fences_and_backslashes(read, value):
    table = pl.DataFrame({"id": [1, 2, 3], "note": [value, "plain", 'say "so"']})
    assert read(table.write_csv())["note"] == table["note"].to_list()


def test_a_bare_inch_mark_does_not_upset_quotes_that_backslashes_escape(read):
    content = 'id,note\n1,"a \\"b\\" c"\n2,5" wide\n3,"d\\\\e"\n4,"f\\"\ng"\n'
    assert read(content)["note"] == ['a "b" c', '5" wide', "d\\e", 'f"\ng']


@pytest.mark.parametrize("start", ['x{"a": 1, "b": 2}', '"a": 1, "b": 2}', '{{"a": 1, "b": 2}'])
def test_json_with_a_broken_start_is_not_taken_for_csv(refusal, start):
    assert refusal(start + '\n{"a": 3, "b": 4}\n').code == "invalid_json"


@pytest.mark.parametrize("content", ["{\nnull ", "```json\\\n[\n"])
def test_json_that_is_cut_off_at_its_first_bracket_is_not_taken_for_csv(refusal, content):
    assert refusal(content).code == "invalid_json"


@pytest.mark.parametrize(
    "content", ['id,doc\n1,"{""a"": 1}"\n', 'id\tdoc\n1\t{"a": 1}\n', '# made with {"v": 2}\nid,doc\n1,"{""a"": 1}"\n']
)
def test_json_inside_a_cell_leaves_the_file_delimited(read, content):
    assert read(content)["doc"] == ['{"a": 1}']


def test_a_json_key_that_repeats_once_flattened_is_refused(refusal):
    assert "'a.b' twice" in refusal('[{"a.b": 1, "a": {"b": 2}}]').detail


def test_half_a_surrogate_pair_in_a_key(read):
    assert read('[{"a\\ud800": 1}]').table.columns == ["a?"]


@pytest.mark.parametrize("write", [lambda table: table.write_json(), xlsx], ids=["json", "xlsx"])
def test_a_decimal_comma_in_text_leaves_typed_numbers_alone(read, write):
    table = pl.DataFrame({"dose": [1.234, 2.125], "price": ["1,5", "2,25"]})
    assert read(write(table), decimal=",").table.rows() == [(1.234, 1.5), (2.125, 2.25)]


@pytest.mark.parametrize("number", [1443, 2285, 3597, 3903], ids=["style", "type", "number format", "text"])
def test_a_cell_that_refers_to_something_unknown_is_refused(tmp_path, number):
    assert trial("xlsx", number, tmp_path) == ("damaged and refused", None)


def test_a_parquet_footer_that_gives_a_column_two_types_is_refused(refusal):
    buffer = io.BytesIO()
    pq.write_table(pa.table({"dose": [1.5, 2.5]}), buffer, store_schema=False)
    # In the schema, the type 5 (double) stands before the repetition and the name; 4 is a float.
    double, single = (bytes([0x15, 2 * kind, 0x25, 2, 0x18, 4]) + b"dose" for kind in (5, 4))
    assert buffer.getvalue().count(double) == 1
    assert refusal(buffer.getvalue().replace(double, single)).code == "damaged_file"
