"""Parts that are typed one by one make the table that one file of their rows does."""

from dataclasses import asdict
from datetime import UTC, date, datetime

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from oddshift.errors import InvalidInputError
from oddshift.schemas.datasets import Dataset
from oddshift.services.datasets.sources import stored_source
from oddshift.services.datasets.table import StoredTable
from oddshift.services.shared import memory
from oddshift.services.uploads.completion import _join
from oddshift.storage.artifacts import ArtifactStore, cells_key, table_key
from oddshift.storage.shard_files import Shard, ShardFiles, ShardIndex
from oddshift.tables import ReadOptions, TableLimits, read_table
from oddshift.tables.joining import levels
from oddshift.tables.joining.agreement import Agreement
from oddshift.tables.joining.part import read_part
from oddshift.tables.joining.totals import TableTotals
from oddshift.tables.store.part_notes import PartNotes

STAGES = pl.Enum(["before", "during", "after"])


def described(name, summary, **fields):
    fields |= {"created_at": datetime.now(UTC), "name": None, "sha256": "", "options": {}, "keeps_cells": True}
    return Dataset(id=name, **asdict(summary), **fields)


def in_parts(folder, parts, **options):
    store, options = ArtifactStore(str(folder / "store")), ReadOptions(**options)
    files, agreement, totals, shards = ShardFiles(store, "parts"), Agreement(), TableTotals(options), []
    for number, part in enumerate(parts):
        source, table, cells = (folder / f"{number}.{kind}" for kind in ("parquet", "table", "cells"))
        part.write_parquet(source)
        if summary := read_part(source, table, options, TableLimits(), cells, PartNotes(source.name)):
            agreement.admit(summary, options)
            totals.add(summary)
            files.save_shard(str(number), table, cells)
            shards.append(Shard(str(number), summary.table.rows, totals.cell_names(summary)))
    joined = _join(totals, store.url, "parts", shards, folder)
    files.save_index("index", ShardIndex(shards, joined.types, joined.respelt))
    return StoredTable(store, described("parts", joined.summary, shard_index="index", has_cell_file=True))


def as_one_file(folder, parts, **options):
    store, source, table, cells = ArtifactStore(str(folder / "store")), folder / "one", folder / "t", folder / "c"
    pl.concat(parts, how="diagonal_relaxed").write_parquet(source)
    summary = read_table(source, table, ReadOptions(**options), TableLimits(), cells)
    store.put(table_key("one"), table)
    if cells.exists():
        store.put(cells_key("one"), cells)
    return StoredTable(store, described("one", summary, has_cell_file=cells.exists()))


def assert_alike(folder, parts, **options):
    joined, whole = in_parts(folder, parts, **options), as_one_file(folder, parts, **options)
    assert_frame_equal(joined.series(list(joined.columns)), whole.series(list(whole.columns)), check_exact=True)
    for ours, theirs in zip(joined.dataset.columns, whole.dataset.columns, strict=True):
        assert dict(ours) == dict(theirs) | {"mean": theirs.mean and pytest.approx(theirs.mean, rel=1e-12)}
        assert_frame_equal(joined.cells(ours.name).written, whole.cells(ours.name).written)
    assert (joined.dataset.rows, joined.dataset.reading) == (whole.dataset.rows, whole.dataset.reading)
    assert sorted(map(str, joined.dataset.warnings)) == sorted(map(str, whole.dataset.warnings))
    return joined


def column_in_parts(parts):
    return [pl.DataFrame({"v": values}) for values in parts]


ALIKE = {
    "whole numbers and fractions": ([[1, 2], [2.5, None], [3.0]], {}),
    "dates and timestamps": ([[datetime(2024, 1, 1)], [datetime(2024, 1, 2, 9, 30)]], {}),
    "blank before words": ([[None, None], ["a", "b"]], {}),
    "blank among dates": ([[date(2024, 1, 1)], pl.Series([None], dtype=pl.Date), [None]], {}),
    "blank before booleans": ([[None], [True, False]], {}),
    "blank throughout": ([[None], [None]], {}),
    "a part of markers": ([["NA", "NA"], ["EU", "US"]], {}),
    "a marker in one part": ([[1, 2], [3, -999]], {"also_missing": ("-999", "unused")}),
    "a marker among the whole's values": ([[1, 9], [20, 30]], {"also_missing": ("9",)}),
    "numerals": ([["1.50", "2.25"], ["3", "NA"], ["4"]], {}),
    "a decimal comma in one part": ([["1", "2"], ["2,5", "3,25"]], {}),
    "codes with leading zeros in one part": ([["10", "NA"], ["09", "11"], ["12", "10"]], {}),
    "amounts and zeros": ([["0"], ["$5", "$7"]], {}),
    "dates that one part orders": ([["2024-01-05"], ["25/02/2024"]], {}),
    "spellings across parts": ([["Male", "Male", "male", "F"], ["male", "male", " MALE "]], {}),
    "spellings kept apart": ([["a"], ["A"]], {"text_columns": ("v",)}),
    "identifiers that no part shows": ([["a1", "A1"], *([f"{c}{n}" for n in range(30)] for c in "bc")], {}),
    "ordered": ([pl.Series(["after"], dtype=STAGES), pl.Series([None, "before"], dtype=STAGES)], {}),
    "an empty part": ([pl.Series([], dtype=pl.Int64), [1]], {}),
}


@pytest.mark.parametrize(("parts", "options"), ALIKE.values(), ids=ALIKE)
def test_a_column_in_parts_is_as_in_one_file(tmp_path, parts, options):
    assert_alike(tmp_path, column_in_parts(parts), **options)


@pytest.mark.parametrize("label", ["id{}", "town {}"], ids=["identifiers", "words"])
def test_many_levels_are_counted_exactly_a_pile_at_a_time(tmp_path, monkeypatch, label):
    monkeypatch.setattr(levels, "_PILE_LEVELS", 700)
    first = [label.format(n) for n in range(1500)] * 3
    second = [label.format(n) for n in range(1000, 2200)] * 2 + [label.format(7).upper()] * 9
    joined = assert_alike(tmp_path, column_in_parts([first, [None], second]))
    assert joined.columns["v"].distinct == 2200 + (label == "id{}")


def test_every_span_has_the_same_columns_and_types(tmp_path, monkeypatch):
    parts = [
        pl.DataFrame({"^n$": [1, 2], "*": ["a", "a"], "code": ["1", "2"]}),
        pl.DataFrame({"code": ["2.50", "NA", "1.25"], "*": ["A", None, "b"], "^n$": [0.5, 1.5, None]}),
        pl.DataFrame({"*": [None], "^n$": [7], "code": ["3"]}),
    ]
    plain = [part.rename({"^n$": "n", "*": "g"}) for part in parts]
    (tmp_path / "plain").mkdir()
    assert_alike(tmp_path / "plain", plain)
    dataset = in_parts(tmp_path, parts).dataset
    source = stored_source(ArtifactStore(str(tmp_path / "store")), dataset)
    for key in (table_key("parts"), cells_key("parts")):
        whole = source.get_frame(key)
        assert whole.columns == source.column_names(key)
        for start, stop in [(0, 0), (0, 2), (1, 3), (2, 5), (4, 99), (5, 6), (6, 9), (50, 60)]:
            assert source.get_frame(key, rows=slice(start, stop)).schema == whole.schema
            assert source.get_frame(key, rows=slice(start, stop)).rows() == whole.rows()[start:stop]
    monkeypatch.setattr(memory, "rows_at_once", lambda: 5)
    with pytest.raises(InvalidInputError, match="every row in memory"):
        source.get_frame(table_key("parts"), ["code"])


@pytest.mark.parametrize(
    ("parts", "pointer"),
    [
        ([["1", "2"], ["a", "b"]], "/text_columns"),
        ([[True], [1]], "/text_columns"),
        ([["01"], ["1.5"]], "/text_columns"),
        ([["01"], ["10", "-"]], "/text_columns"),
        ([["$5"], ["€5"]], "/text_columns"),
        ([["5%"], ["5"]], "/text_columns"),
        ([["1.000"], ["1.234,5"]], "/decimal"),
        ([["1.234"], ["2,5"]], "/decimal"),
        ([["25/01/2024"], ["01/25/2024"]], "/date_order"),
        ([["01/02/2024"], ["25/01/2024"]], "/date_order"),
    ],
)
def test_parts_that_disagree_are_refused_with_both_files_named(tmp_path, parts, pointer):
    with pytest.raises(InvalidInputError, match=r"Column 'v' .* in '0.parquet', but .* in '1.parquet'") as refusal:
        in_parts(tmp_path, column_in_parts(parts))
    assert (refusal.value.code, refusal.value.remedy.pointer) == ("parts_disagree", pointer)


def test_orders_that_differ_are_dropped_with_a_warning(tmp_path):
    def dataset(other_levels):
        parts = [pl.Series(["after"], dtype=pl.Enum(other_levels)), pl.Series(["during"], dtype=STAGES)]
        return in_parts(tmp_path, column_in_parts(parts)).dataset

    assert dataset(["before", "after"]).columns[0].levels == ["during", "after"]
    unordered = dataset(["after", "before"])
    assert (unordered.columns[0].ordered, unordered.warnings[0].code) == (False, "level_order_dropped")
