"""The client sends a folder, or a large file, in parts."""

from datetime import datetime

import pandas as pd
import polars as pl
import pytest

from oddshift.client import OddshiftError, connect, pieces, uploads
from oddshift.client.folders import parquet_files
from oddshift.client.transport import Transport
from tests.support.client import as_parquet

ROWS = pl.DataFrame({"x": [1, 2]})


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(as_parquet(content) if isinstance(content, pl.DataFrame) else content)
    return folder


def rows_of(api, dataset):
    return api.get(f"/v1/datasets/{dataset.id}/rows?limit=1000").json()["items"]


@pytest.fixture
def client(sqlite_server):
    with connect(sqlite_server.url) as client:
        yield client


def test_the_files_of_a_folder_are_found_in_natural_order(tmp_path):
    wanted = ["000000_0", "license.parquet", "part-2.parquet", "part-10.parquet", "year=2024/a.parquet"]
    others = ["_SUCCESS", "_metadata", ".part-2.parquet.crc", ".git/a", "_temporary/0/part-3.parquet", "README.md"]
    assert list(parquet_files(write(tmp_path, dict.fromkeys(wanted + others, ROWS)))) == wanted


@pytest.mark.parametrize(
    ("files", "below", "code"),
    [
        ({"_SUCCESS": b""}, "", "no_rows"),
        ({"a.parquet": ROWS, "b.csv": b"x\n3\n"}, "", "folder_not_parquet"),
        ({"a.parquet": ROWS, "b.parquet": b""}, "", "damaged_file"),
        ({"a.parquet": ROWS, "_delta_log/0.json": b"{}"}, "", "table_has_log"),
        ({"k=1/a.parquet": ROWS, "_delta_log/0.json": b"{}"}, "k=1", "table_has_log"),
        ({"data/a.parquet": ROWS, "metadata/v1.metadata.json": b"{}"}, "data", "table_has_log"),
        ({"part-0.parquet": ROWS, "old/part-0.parquet": ROWS}, "", "duplicate_part"),
    ],
)
def test_a_folder_that_is_not_one_plain_table_is_refused(client, tmp_path, files, below, code):
    with pytest.raises(OddshiftError) as refusal:
        client.upload(write(tmp_path, files) / below)
    assert (refusal.value.code, refusal.value.status) == (code, 422)


def test_a_second_run_sends_only_what_the_server_lacks(client, embedded, tmp_path, monkeypatch):
    arms = {"a%2Fb": "a/b", "call": "call", "__HIVE_DEFAULT_PARTITION__": None}
    folder = write(tmp_path / "trial", {f"arm={arm}/part-0.parquet": ROWS for arm in arms})
    request, sent = Transport.json, []

    def failing_at_the_end(self, method, path, *arguments, **options):
        sent.append(method)
        if path.endswith("/complete") and sent.count("POST") == 2:
            raise KeyboardInterrupt
        return request(self, method, path, *arguments, **options)

    monkeypatch.setattr(Transport, "json", failing_at_the_end)
    with pytest.raises(KeyboardInterrupt):
        client.upload(folder, column_missing={"x": 2})
    dataset = client.upload(folder, column_missing={"x": 2})
    assert (sent.count("PUT"), dataset.name) == (3, "trial")
    assert rows_of(embedded, dataset) == [{"x": x, "arm": arms[arm]} for arm in sorted(arms) for x in (1, None)]
    assert dataset.id not in [upload["dataset_id"] for upload in embedded.get("/v1/uploads").json()["items"]]


def test_a_large_file_is_cut_up_and_reads_as_it_does_whole(client, embedded, tmp_path, monkeypatch):
    for module, name, value in [(uploads, "_SMALL_BYTES", 0), (pieces, "WHOLE_ROWS", 8), (pieces, "PIECE_ROWS", 8)]:
        monkeypatch.setattr(module, name, value)
    frame = pd.DataFrame(
        {
            "": range(20),
            "stage": pd.Categorical(["late"] * 16 + ["early"] * 4, ["never", "late", "early"], ordered=True),
            "at": [datetime(2024, 1, 1)] * 19 + [datetime(9999, 12, 31, 9)],
            "month": pd.period_range("2020-01", periods=20, freq="M"),
        }
    )
    frame.to_parquet(path := tmp_path / "large.parquet", row_group_size=12)
    cut, whole = client.upload(path), embedded.upload(path)
    assert (cut.parts, cut.to_dict()["columns"]) == (3, whole["columns"])
    assert rows_of(embedded, cut) == rows_of(embedded, client.get(whole["id"]))

    # Only the whole file shows that these are codes.
    pl.DataFrame({"visits": ["1", "2"] * 4 + ["3+"] * 8}).write_parquet(path)
    assert client.upload(path).columns[0].levels == ["1", "2", "3+"]
