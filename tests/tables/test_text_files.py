"""Delimited text as people save it gives the clean file's table, or a message that names the cause."""

import bz2
import gzip
import io
import lzma
import unicodedata
import zipfile
from datetime import date

import pytest

HEADER = "id,income,city,insured,seen\n"
BODY = """1,1234.5,Zürich,true,2024-01-31
2,-20.25,São Paulo,false,2024-02-01
3,,Zürich,true,2024-03-15
4,18000.75,São Paulo,false,2024-12-24
5,7.5,Zürich,true,2024-06-01
"""
CLEAN = HEADER + BODY
EXPECTED = {
    "id": [1, 2, 3, 4, 5],
    "income": [1234.5, -20.25, None, 18000.75, 7.5],
    "city": ["Zürich", "São Paulo", "Zürich", "São Paulo", "Zürich"],
    "insured": [True, False, True, False, True],
    "seen": [date(2024, 1, 31), date(2024, 2, 1), date(2024, 3, 15), date(2024, 12, 24), date(2024, 6, 1)],
}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def with_row_names(header):
    return header + "".join(f'"{number}",{line}\n' for number, line in enumerate(BODY.splitlines(), 1))


SAME_TABLE = {
    "clean": (CLEAN, None),
    "gzip": (gzip.compress(CLEAN.encode()), None),
    "bzip2": (bz2.compress(CLEAN.encode()), None),
    "xz": (lzma.compress(CLEAN.encode()), None),
    "zip from a Mac": (zipped(**{"a.csv": CLEAN, "__MACOSX/._a.csv": "x", "README.txt": "x"}), None),
    "byte-order mark": (CLEAN.encode("utf-8-sig"), None),
    "utf-16 with tabs": (CLEAN.replace(",", "\t").encode("utf-16"), None),
    "utf-16 without a mark": (CLEAN.encode("utf-16-be"), None),
    "cp1252": (CLEAN.encode("cp1252"), "encoding_guessed"),
    "one cp1252 byte": (CLEAN.encode().replace("ü".encode(), b"\xfc", 1), "encoding_guessed"),
    "separate accents": (unicodedata.normalize("NFD", CLEAN), None),
    "windows line ends": (CLEAN.replace("\n", "\r\n"), None),
    "old mac line ends": (CLEAN.replace("\n", "\r"), None),
    "mixed line ends": (CLEAN.replace("\n", "\r\n", 2), None),
    "no last line end": (CLEAN.rstrip(), None),
    "blank lines": (CLEAN.replace("\n2", "\n\n  \n,,,,\n2") + "\n\n", None),
    "bare separators": (CLEAN + ",,,,\n,,,,\n", None),
    "code fence": (f"```csv\n{CLEAN}```\n", None),
    "separator line": ("sep=;\n" + CLEAN.replace(",", ";"), None),
    "pipes": (CLEAN.replace(",", "|"), None),
    "spaces after separators": (CLEAN.replace(",", ", ").replace("Zürich", '"Zürich"'), None),
    "spaces before separators": (CLEAN.replace(",", " ,"), None),
    "no-break space": (CLEAN.replace(" ", "\u00a0", 1), None),
    "all quoted": ("".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()), None),
    "trailing separators": (CLEAN.replace("\n", ",\n"), None),
    "trailing separators in rows only": (HEADER + BODY.replace("\n", ",\n"), None),
    "decimal commas": (EUROPEAN, None),
    "thousands points": (EUROPEAN.replace("1234", "1.234").replace("18000", "18.000"), None),
    "thousands spaces": (EUROPEAN.replace("1234", "1\u00a0234").replace("18000", "18\u202f000"), None),
    "thousands commas": (CLEAN.replace("1234.5", '"1,234.5"'), None),
    "typographic minus": (CLEAN.replace("-20.", "−20."), None),
    "accountants' minus": (CLEAN.replace("-20.25", "(20.25)"), None),
    "trailing minus": (CLEAN.replace("-20.25", "20.25-"), None),
    "full-width digits": (CLEAN.replace("7.5", "７．５"), None),
    "exponents and 1.0": (CLEAN.replace("1234.5", "1.2345E+03").replace("\n2,", "\n2.0,"), None),
    "upper-case booleans": (CLEAN.replace("true", "TRUE").replace("false", "False"), None),
    "letter case in a label": (CLEAN.replace("Zürich", "zürich", 1), "spellings_merged"),
    "title": ("Study of 2024\n\n" + CLEAN, "title_skipped"),
    "export details": ("Exported:,2024-01-01,,,\nBy:,Ann,,,\n" + CLEAN, "title_skipped"),
    "comments": ("# one, two, three\n# four\n" + CLEAN, "title_skipped"),
    "group names": (",Money,Person,,Visit\n" + CLEAN, "title_skipped"),
    "units": (HEADER + ",(EUR),,,\n" + BODY, "units_skipped"),
    "dashes for units": (HEADER + "-,-,,,\n" + BODY, "units_skipped"),
    "totals": (CLEAN + "Total,19222.5,,,\n", "totals_skipped"),
    "notes": (CLEAN + "\nSource: the registry\n", "notes_skipped"),
    "write.csv row names": (with_row_names('"",' + HEADER), None),
    "write.table row names": (with_row_names(HEADER), "row_names_assumed"),
    **{f"missing as {mark}": (CLEAN.replace(",,", f",{mark},"), None) for mark in ("NA", ".", "?", "#N/A", "-", "NaN")},
}


@pytest.mark.parametrize(("content", "warning"), SAME_TABLE.values(), ids=SAME_TABLE)
def test_reads_as_the_clean_file(read, content, warning):
    stored = read(content)
    assert stored.table.to_dict(as_series=False) == EXPECTED
    assert list(stored.warnings) == ([warning] if warning else [])


def test_says_how_the_file_was_read(read):
    content = "Title\n" + EUROPEAN.replace("1234", "1.234").replace(";;", ";NA;")
    reading = read(gzip.compress(content.encode("utf-16"))).summary.reading
    assert (reading.format, reading.compression, reading.encoding) == ("csv", "gzip", "utf-16")
    assert (reading.separator, reading.decimal, reading.thousands) == (";", ",", ".")
    assert (reading.header_row, reading.missing) == (2, ("NA",))


@pytest.mark.parametrize(
    ("content", "code", "named"),
    [
        ("", "no_rows", "empty"),
        (HEADER, "no_rows", "no data rows"),
        (CLEAN + "6,12", "ragged_row", "Row 7 has 2 fields"),
        (CLEAN.replace(",false,2024-02-01", ""), "ragged_row", "Row 3 has 3 fields"),
        (CLEAN.replace("1234.5", "1,234.5"), "ragged_row", "Row 2 has 6 fields"),
        ("a,b,c\n1,2,3\n1,2,3\n4,5\n6,7,8,9\n1,2,3\n", "ragged_row", "Row 4"),
        ("a,b,c\n1,234,5,\n2,3,4\n5,6,7\n", "ragged_row", "Row 2"),
        (CLEAN + '6,1,"Zür', "unclosed_quote", "line 7"),
        ('a,b\n1,"x\n2,y\n3,"z\n4,w\n', "unclosed_quote", "line 2"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged_file", "cut short"),
        (zipped(**{"a.csv": CLEAN, "b.csv": CLEAN}), "archive_not_one_table", "'b.csv'"),
        (b"%PDF-1.7", "unsupported_format", "PDF"),
        ("<!DOCTYPE html>\n<p>Sign in</p>", "unsupported_format", "HTML"),
        (bytes(range(256)), "unsupported_format", "neither text"),
    ],
)
def test_refusals_name_the_cause(refusal, content, code, named):
    error = refusal(content)
    assert (error.status, error.code) == (422, code)
    assert named in error.detail


@pytest.mark.parametrize(
    "option",
    [
        {"separator": "ab"},
        {"decimal": "x"},
        {"encoding": "zlib"},
        {"header_row": 50},
        {"date_order": "ymd"},
        {"text_columns": ("town",)},
    ],
)
def test_a_bad_option_is_named(refusal, option):
    error = refusal(CLEAN, **option)
    assert error.code == "invalid_option"
    assert next(iter(option)) in error.detail


@pytest.mark.parametrize(("label", "encoding"), [("Нижний Новгород", "cp1251"), ("東京都の病院です", "cp932")])
def test_legacy_code_pages(read, refusal, label, encoding):
    content = f"n,city\n1,{label}\n2,{label}\n".encode(encoding)
    assert "`encoding`" in read(content).warnings["encoding_guessed"]
    assert read(content)["n"] == [1, 2]
    assert read(content, encoding=encoding)["city"] == [label, label]
    assert refusal(content, encoding="utf-8").code == "wrong_encoding"


def test_quotes_inside_values(read):
    stored = read('a,b,c\n1,"1 High St, Leeds\nYorks, UK",x\n2,5" disk,y\n3,"say ""hi""",z\n')
    assert stored["b"] == ["1 High St, Leeds\nYorks, UK", '5" disk', 'say "hi"']


def test_write_table_defaults(read):
    stored = read('"age" "city"\n"ann" 50 "New York"\n"bob" NA "Rome"\n')
    assert stored.table.to_dict(as_series=False) == {
        "row_name": ["ann", "bob"],
        "age": [50, None],
        "city": ["New York", "Rome"],
    }


def test_one_column_of_phrases_is_not_split(read):
    assert read("home town\nNew York\nSan Jose\n")["home town"] == ["New York", "San Jose"]


def test_blank_repeated_and_awkward_names(read):
    stored = read("x^2,a,a,a_2,,*,^.*$,row\n1,2,3,4,5,6,7,8\n")
    assert stored.table.columns == ["x^2", "a", "a_3", "a_2", "column_5", "*", "^.*$", "row"]
    assert stored.table.row(0) == (1, 2, 3, 4, 5, 6, 7, 8)
    assert set(stored.warnings) == {"duplicate_names", "unnamed_column"}


def test_a_file_without_a_header(read):
    assert "header_looks_like_data" in read("1,2\n3,4\n5,6\n").warnings
    assert read("1,2\n3,4\n", header_row=0)["column_1"] == [1, 3]


def test_a_sparse_last_row_is_data(read):
    assert read("name,a,b\nAnn,1,2\nBob,3,4\nCy,,\n")["name"] == ["Ann", "Bob", "Cy"]


def test_one_column_of_decimal_commas(read):
    assert read("dose\n1,5\n2\n3,25\n")["dose"] == [1.5, 2, 3.25]


@pytest.mark.parametrize("row", ["Ann,<5,<2", "Ann,unknown,refused"])
def test_words_in_the_first_row_are_not_taken_for_units(refusal, row):
    assert refusal(f"name,a,b\n{row}\n" + "Bob,7,8\n" * 5).code == "stray_text"
