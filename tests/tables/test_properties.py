import csv
import gzip
import io
from datetime import datetime

import polars as pl
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from oddshift.errors import InvalidInputError, TooLargeError

QUICK = settings(max_examples=120, derandomize=True, deadline=None, database=None)
# The fixed ends keep a label from being a number or a marker, and from needing a trim.
LABELS = st.text("abü漢,;|\t\"'\n1", max_size=6).map(
    lambda middle: f"q{middle}z".replace("\t", "\tt").replace("\n", "\nn")
)
VALUES = [
    st.integers(-(2**63), 2**63 - 1),
    st.floats(-1e12, 1e12).filter(lambda number: not number.is_integer()),
    st.booleans(),
    st.dates(),
    LABELS,
]


@st.composite
def tables(draw):
    height = draw(st.integers(1, 8))
    columns = {"id": list(range(height))}
    for number, values in enumerate(draw(st.lists(st.sampled_from(VALUES), min_size=1, max_size=4))):
        columns[f"column {number}"] = draw(st.lists(st.none() | values, min_size=height, max_size=height))
    return columns


@QUICK
@given(
    columns=tables(),
    separator=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_generated_tables_round_trip(read, columns, separator, quoting, line_end, encoding):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=line_end)
    writer.writerows([columns, *zip(*columns.values(), strict=True)])
    # Between semicolons 1.125 is rightly ambiguous.
    stored = read(text.getvalue().encode(encoding), decimal="." if separator == ";" else None)
    assert stored.table.to_dict(as_series=False) == columns


def valid_files():
    table = pl.DataFrame({"a": [1, 2, None], "b": ["x,y", "é", "z"], "c": [0.5, 1.5, 2.5]})
    for write in (table.write_csv, table.write_json, table.write_ndjson, table.write_parquet):
        buffer = io.BytesIO()
        write(buffer)
        yield buffer.getvalue()
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2024, 1, 1)})  # The same bytes on every run.
        table.write_excel(book)
    yield buffer.getvalue()
    yield gzip.compress(table.write_csv().encode(), mtime=0)


VALID_FILES = tuple(valid_files())


@st.composite
def mutated_files(draw):
    content = draw(st.sampled_from(VALID_FILES))
    start = draw(st.integers(0, len(content)))
    return content[:start] + draw(st.binary(max_size=3)) + content[start + draw(st.sampled_from([0, 1, 2, 10**6])) :]


MAGIC = [b"", b"\x1f\x8b", b"PK\x03\x04", b"PAR1\x15", b"<stata_dta>", b"$FL2@", b"\xff\xfe", b"[{", b"a,b\n"]
MAGIC += [b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", b"\0" * 12 + b"\xc2\xea\x81\x60", b"HEADER RECORD*******LIB"]
PREFIXED = st.tuples(st.sampled_from(MAGIC), st.binary(max_size=200)).map(b"".join)
ALMOST_CSV = st.text('a1,;."\n\r -', max_size=40).map(str.encode)


@settings(QUICK, max_examples=400)
@given(content=PREFIXED | ALMOST_CSV | mutated_files())
def test_any_bytes_give_a_table_or_a_client_error(read, content):
    try:
        stored = read(content)
    except (InvalidInputError, TooLargeError) as error:
        assert error.detail.encode()
    else:
        assert stored.table.shape == (stored.summary.rows, len(stored.summary.columns))
        assert [column.missing for column in stored.summary.columns] == list(stored.table.null_count().row(0))
