"""The store never hands out bytes other than those that were written."""

import json
from io import BytesIO

import numpy as np
import obstore
import polars as pl
import pytest

from oddshift.errors import DamagedArtifactError, UnavailableError
from oddshift.storage.artifacts import ArtifactStore, record_key
from oddshift.storage.digests import SMALL_BYTES

KEY, MODEL = "a/b/table.parquet", "a/b/model.json"


@pytest.fixture(params=["folder", "s3"])
def store(request, tmp_path, monkeypatch):
    if request.param == "folder":
        return ArtifactStore(str(tmp_path))
    bucket, environment = request.getfixturevalue("s3")
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    return ArtifactStore(f"{bucket}/{tmp_path.name}")


def flip(store, key, position):
    content = bytearray(store._read(key))
    content[position] ^= 4
    store._write(key, bytes(content))


def large_table(store):
    """Three row groups of 10,000 rows, of each type that a dataset has."""
    random = np.random.default_rng(0)
    frame = pl.DataFrame({name: random.standard_normal(30_000) for name in "xyz"})
    frame = frame.with_columns(
        text=pl.col("x").round(1).cast(pl.String),
        flag=pl.col("y") > 0,
        day=pl.col("z").cast(pl.Int32).cast(pl.Date),
        moment=pl.col("z").cast(pl.Int64).cast(pl.Datetime("us", "UTC")),
        blank=pl.lit(None, pl.Float64),
    )
    frame.write_parquet(buffer := BytesIO(), row_group_size=10_000)
    store.put(KEY, buffer)
    (digest,) = store.digests(KEY)
    assert digest.size > SMALL_BYTES and digest.group_rows == [10_000] * 3 and digest.columns == frame.width
    return frame, digest


def test_any_flipped_bit_in_a_small_file_or_its_record_is_refused(store):
    store.put_frame(KEY, pl.DataFrame({"x": [0.48, 1.5], "y": [1, 2]}))
    store.put_json(MODEL, {"slope": 0.48})
    for key, read in ((KEY, lambda: store.get_frame(KEY, ["y"])), (MODEL, lambda: store.get_json(MODEL))):
        for damaged in (key, record_key(key)):
            for position in np.linspace(0, len(store._read(damaged)) - 1, 5, dtype=int):
                flip(store, damaged, position)
                with pytest.raises(DamagedArtifactError, match=key):
                    read()
                flip(store, damaged, position)
        assert len(read())


def test_a_large_table_is_verified_in_just_the_columns_and_rows_that_are_read(store):
    frame, digest = large_table(store)
    for name in frame.columns:
        assert store.get_frame(KEY, [name]).equals(frame.select(name))
    # Column y of the middle row group.
    flip(store, KEY, digest.edges[frame.width + 1] + 500)
    assert store.column_names(KEY) == frame.columns
    assert store.get_frame(KEY, ["text", "x"]).equals(frame.select("text", "x"))
    for rows in (slice(9_990, 10_000), slice(20_000, 20_010), slice(29_995, 30_100), slice(40_000, 40_010)):
        assert store.get_frame(KEY, rows=rows).equals(frame[rows])
    for asked in ({}, {"columns": ["x", "y"]}, {"rows": slice(9_990, 10_001)}, {"rows": slice(19_999, 20_010)}):
        with pytest.raises(DamagedArtifactError):
            store.get_frame(KEY, **asked)
    with pytest.raises(DamagedArtifactError):
        store.verify(KEY)


@pytest.mark.parametrize("harm", ["footer", "cut short", "another table"])
def test_a_large_table_that_is_not_the_one_written_is_refused(store, harm):
    frame, _ = large_table(store)
    if harm == "footer":
        flip(store, KEY, -6)
    elif harm == "cut short":
        store._write(KEY, store._read(KEY)[:-1000])
    else:
        frame.reverse().write_parquet(buffer := BytesIO(), row_group_size=10_000)
        store._write(KEY, buffer.getvalue())
    with pytest.raises(DamagedArtifactError):
        store.get_frame(KEY, ["x"])


def test_a_write_that_is_cut_off_leaves_what_was_there_readable(store, monkeypatch):
    write = store._write

    def only_the_record(key, content):
        if key == MODEL:
            raise UnavailableError("store_unavailable", "cut off")
        write(key, content)

    for attempt, before in ((1, None), (2, 1)):
        with monkeypatch.context() as patch, pytest.raises(UnavailableError):
            patch.setattr(store, "_write", only_the_record)
            store.put_json(MODEL, -attempt)
        assert (store.get_json(MODEL) if store.keys("a") else None) == before
        store.put_json(MODEL, attempt)
        assert store.get_json(MODEL) == attempt


def test_the_last_of_two_writers_is_readable_though_the_other_replaced_its_record(store, monkeypatch):
    write, other = store._write, ArtifactStore(store.url)

    def overtaken(key, content):
        if key == MODEL:
            other.put_json(MODEL, "theirs")
            other.record_digest(MODEL)
        write(key, content)

    monkeypatch.setattr(store, "_write", overtaken)
    store.put_json(MODEL, "ours")
    assert other.get_json(MODEL) == "ours"


def test_an_old_artifact_is_read_as_it_is_until_it_has_a_digest(store):
    pl.DataFrame({"x": [1, 2]}).write_parquet(buffer := BytesIO())
    store._write(KEY, buffer.getvalue())
    store._write(MODEL, json.dumps(10).encode())
    assert store.get_frame(KEY, ["x"]).height == 2 and store.column_names(KEY) == ["x"]
    assert store.get_json(MODEL) == 10
    store.record_digest(MODEL)
    flip(store, MODEL, 1)
    with pytest.raises(DamagedArtifactError):
        store.get_json(MODEL)


def test_a_panic_on_an_old_artifact_is_damage(tmp_path, monkeypatch):
    def panic(_):
        raise pl.exceptions.PanicException("index out of bounds")

    pl.DataFrame({"x": [1, 2]}).write_parquet(tmp_path / "old.parquet")
    monkeypatch.setattr(pl.LazyFrame, "collect", panic)
    with pytest.raises(DamagedArtifactError, match=r"old\.parquet"):
        ArtifactStore(str(tmp_path)).get_frame("old.parquet")


def test_digests_go_with_their_artifacts_and_also_where_a_crash_left_them_alone(store):
    store.put_json(MODEL, 1)
    store.put_json("a/c/model.json", 1)
    obstore.delete(store._store, "a/c/model.json")
    store.delete("a/b")
    store.delete("a/c")
    assert store._list("") == set()
