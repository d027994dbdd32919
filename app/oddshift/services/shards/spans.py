"""Shards that are spans of a dataset's rows, read where they lie."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.notices import Notice
from oddshift.schemas.datasets import Dataset
from oddshift.services.datasets.sources import StoredSource, TableSource, stored_source
from oddshift.services.datasets.table import StoredTable
from oddshift.services.shared.stages import IN_STAGES
from oddshift.settings import Settings
from oddshift.storage.artifacts import ArtifactStore

# A wide table's shards have fewer rows, so that each has about this many cells at most.
_SHARD_CELLS, _LEAST_ROWS = 25_000_000, 10_000
_PREVIEW_SPANS, _PREVIEW_ROWS = 8, 25_000


def is_worth_sharding(settings: Settings, dataset: Dataset) -> bool:
    return dataset.rows > min(2 * settings.shard_rows, settings.rows_at_once)


def parts_for_rows(settings: Settings, dataset: Dataset) -> int:
    """How to spread a job that reads each of a dataset's rows."""
    return IN_STAGES if is_worth_sharding(settings, dataset) else 0


def rows_in_a_shard(settings: Settings, width: int) -> int:
    """`width` is how many numbers are held for each row."""
    return min(settings.shard_rows, max(_SHARD_CELLS // width, _LEAST_ROWS))


def spans_of(rows: int, shard_rows: int) -> list[slice]:
    return [slice(start, min(start + shard_rows, rows)) for start in range(0, rows, shard_rows)]


@dataclass(frozen=True)
class _Spans:
    """The source of a table that is some spans of another, one after the other."""

    source: StoredSource
    spans: Sequence[slice]

    def get_frame(self, key: str, columns: list[str] | None = None) -> pl.DataFrame:
        return pl.concat([self.source.get_frame(key, columns, span) for span in self.spans])

    def column_names(self, key: str) -> list[str]:
        return self.source.column_names(key)


class _ReadOnce:
    """A source that keeps the columns that it has read, which from S3 would otherwise be fetched again."""

    def __init__(self, source: TableSource) -> None:
        self._source = source
        self._kept: dict[tuple[str, str], pl.Series] = {}

    def get_frame(self, key: str, columns: list[str] | None = None) -> pl.DataFrame:
        columns = self.column_names(key) if columns is None else columns
        if unread := [name for name in columns if (key, name) not in self._kept]:
            self._kept |= {(key, values.name): values for values in self._source.get_frame(key, unread)}
        return pl.DataFrame([self._kept[key, name] for name in dict.fromkeys(columns)])

    def column_names(self, key: str) -> list[str]:
        return self._source.column_names(key)


def part_of(dataset: Dataset, source: TableSource, rows: int, like: StoredTable | None = None) -> StoredTable:
    """A table of some of a dataset's rows, whose columns are still described as the whole's are."""
    return StoredTable(source, dataset.model_copy(update={"rows": rows}), like=like)


def in_span(store: ArtifactStore, dataset: Dataset, span: slice, like: StoredTable | None = None) -> StoredTable:
    return part_of(dataset, _Spans(stored_source(store, dataset), [span]), span.stop - span.start, like)


def read_once(table: StoredTable) -> StoredTable:
    """For a step that comes back to the same columns. They are held for as long as the table is."""
    return StoredTable(_ReadOnce(table.source), table.dataset, like=table.like)


def preview(store: ArtifactStore, dataset: Dataset) -> StoredTable:
    """A few spans from all through a large table, which show most faults in a moment."""
    if dataset.rows <= _PREVIEW_SPANS * _PREVIEW_ROWS:
        return in_span(store, dataset, slice(0, dataset.rows))
    starts = ((dataset.rows - _PREVIEW_ROWS) * number // (_PREVIEW_SPANS - 1) for number in range(_PREVIEW_SPANS))
    spans = [slice(start, start + _PREVIEW_ROWS) for start in starts]
    return part_of(dataset, _Spans(stored_source(store, dataset), spans), _PREVIEW_SPANS * _PREVIEW_ROWS)


@contextmanager
def saying_where(place: str) -> Iterator[None]:
    """A refusal counts and numbers only the rows at hand, so it must say which those are."""
    try:
        yield
    except InvalidInputError as error:
        where = f"This was found in {place}. Any count or row number is within that part."
        raise error.reworded(f"{error.detail} {where}") from None


def place_of(span: slice) -> str:
    return f"the rows from {span.start + 1:,} to {span.stop:,}"


def merged_warnings(by_shard: list[list[Notice]], spans: list[slice]) -> Iterator[Notice]:
    """A warning counts only its own shard's rows, so each kind is given for the first shard that has it."""
    if len(by_shard) == 1:
        yield from by_shard[0]
        return
    for code in dict.fromkeys(warning.code for own in by_shard for warning in own):
        first, *later = (number for number, own in enumerate(by_shard) if any(each.code == code for each in own))
        others = f", and the like in {len(later)} of the other {len(by_shard) - 1} shards" if later else ""
        for warning in (each for each in by_shard[first] if each.code == code):
            yield replace(warning, message=f"{warning.message} This was found in {place_of(spans[first])}{others}.")
