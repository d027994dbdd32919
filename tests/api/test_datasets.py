import gzip
from io import BytesIO

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.client import Client, expect, refused, simulated
from tests.support.processes import Oddshift

CSV = b"age,sex,seen,when\n50,F,true,2024-01-31\n,M,false,2024-02-01\n"


def test_a_form_and_a_raw_body_give_the_same_table(api):
    form = expect(api.post("/v1/datasets", files={"file": ("étude.csv", CSV)}), 201)
    raw = api.upload(CSV, name="mine")
    assert (form["name"], raw["name"], form["rows"]) == ("étude.csv", "mine", 2)
    assert (form["columns"], form["sha256"]) == (raw["columns"], raw["sha256"])
    assert [(c["type"], c["missing"], c["levels"]) for c in raw["columns"]] == [
        ("number", 1, None),
        ("category", 0, ["F", "M"]),
        ("boolean", 0, None),
        ("date", 0, None),
    ]
    assert (raw["reading"]["format"], raw["reading"]["separator"]) == ("csv", ",")


def test_options_override_the_detection(api):
    content = "title\nx|région\n1,5|NA\n-99|EU\n".encode("cp1252")
    options = {"separator": "|", "decimal": ",", "encoding": "cp1252", "header_row": 2, "missing": ["-99", "none"]}
    x, region = api.upload(content, **options)["columns"]
    assert (x["type"], x["missing"], region["name"], region["levels"]) == ("number", 1, "région", ["EU", "NA"])
    assert api.upload(b"x,r\n1,NA\n2,EU\n", missing="")["columns"][1]["levels"] == ["EU", "NA"]


def test_every_format_of_one_table_gives_the_same_estimates(embedded):
    table = simulated(200).select(pl.col("x", "z", "y").round(3), "g", "a")
    parquet, workbook = BytesIO(), BytesIO()
    table.write_parquet(parquet)
    table.write_excel(workbook)
    european = table.write_csv(separator=";", decimal_comma=True).encode("utf-16")
    text = [table.write_json().encode(), table.write_ndjson().encode(), gzip.compress(table.write_csv().encode())]
    expected = embedded.values(embedded.fit(table))
    for content in (parquet.getvalue(), workbook.getvalue(), european, *text):
        assert embedded.values(embedded.fit(content)) == expected


def test_bad_forms_are_refused(api):
    assert "file" in refused(api.post("/v1/datasets", files={"name": (None, "x")}), "invalid_request")
    assert "sheet" in refused(api.post("/v1/datasets", files={"file": CSV}, data={"sheet": "2"}), "invalid_request")
    headers = {"Content-Type": "multipart/form-data; boundary=b"}
    cut_short = b'--b\r\nContent-Disposition: form-data; name="file"\r\n\r\n' + CSV
    refused(api.post("/v1/datasets", content=cut_short, headers=headers), "bad_request", 400)


@settings(max_examples=40)
@given(prefix=st.sampled_from([b"", b"PAR1", b"PK\x03\x04", b"\x1f\x8b", b"$FL2", b"[{", b"a,b\n"]), rest=st.binary())
def test_arbitrary_bytes_give_a_table_or_a_4xx(embedded, prefix, rest):
    assert embedded.post("/v1/datasets", content=prefix + rest).status_code in (201, 413, 422)


@pytest.fixture(scope="module")
def limited(tmp_path_factory):
    limits = {"max_upload_bytes": 10_000, "max_unpacked_bytes": 100_000, "max_rows": 100, "max_columns": 5}
    with Oddshift(tmp_path_factory.mktemp("limited"), workers=0, **limits) as server, Client(server.url) as client:
        yield client
        assert not list((server.data_dir / "scratch").iterdir())


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (b"x" * 10_001, "10,000"),
        (iter([b"x" * 6000] * 3), "10,000"),
        (gzip.compress(b"a,b\n" + b"1,2\n" * 100_000), "100,000"),
        (b"a,b\n" + b"1,2\n" * 101, "100 rows"),
        (b"a,b,c,d,e,f\n1,2,3,4,5,6\n", "5 columns"),
    ],
    ids=["declared", "chunked", "unpacked", "rows", "columns"],
)
def test_past_a_limit_is_a_413_that_names_it(limited, content, limit):
    assert limit in expect(limited.post("/v1/datasets", content=content), 413)["detail"]
