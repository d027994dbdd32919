"""Reads the source once, into a form from which one whole column at a time can be had cheaply."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from oddshift.tables.raw_table import ROW, RawTable, spill
from oddshift.tables.values.plain_numbers import PlainNumbers

_STACKED_CELLS = 1_000_000


@dataclass(frozen=True)
class Staged:
    """Where `plain` proved right, `values` are already numbers.

    `places` then counts each cell's decimals, and `markers` says which marker stood for a missing one.
    """

    values: pl.Series
    plain: PlainNumbers | None = None
    places: pl.Series | None = None
    markers: pl.Series | None = None


def _cast(frame: pl.LazyFrame, guesses: list[PlainNumbers], others: list[str]) -> pl.LazyFrame:
    numbered = frame.with_columns(guess.number().alias(f"{guess.key}_number") for guess in guesses)
    return numbered.select(
        *others,
        *(pl.col(f"{guess.key}_number").alias(guess.key) for guess in guesses),
        *(guess.is_odd(pl.col(f"{guess.key}_number")).alias(f"{guess.key}_odd") for guess in guesses),
        *(guess.places().alias(f"{guess.key}_places") for guess in guesses if guess.keeps_places),
        *(guess.marker().alias(f"{guess.key}_markers") for guess in guesses if guess.markers),
    )


class MemoryStage:
    """Columns that were guessed alike are stacked and cast as one, since a query's cost grows with its columns."""

    def __init__(self, raw: RawTable, guesses: list[PlainNumbers]) -> None:
        self._columns = {series.name: Staged(series) for series in raw.frame.collect(engine="in-memory")}
        self.rows = self._columns[ROW].values
        # The text of each stack is let go as soon as it is cast.
        raw.frame = pl.LazyFrame()
        alike: defaultdict[PlainNumbers, list[str]] = defaultdict(list)
        for guess in guesses:
            alike[replace(guess, key="stack")].append(guess.key)
        step = _STACKED_CELLS // max(len(self.rows), 1) + 1
        for guess, keys in alike.items():
            for start in range(0, len(keys), step):
                self._cast_together(guess, keys[start : start + step])

    def _cast_together(self, guess: PlainNumbers, keys: list[str]) -> None:
        height = len(self.rows)
        stack = pl.concat([self._columns[key].values for key in keys], rechunk=True).to_frame(guess.key)
        cast = _cast(stack.lazy(), [guess], []).collect(engine="in-memory").rechunk().to_dict()
        is_odd = cast["stack_odd"].fill_null(False).to_numpy().reshape(len(keys), height)
        for index, key in enumerate(keys):
            if not is_odd[index].any():
                own = {name: series.slice(index * height, height) for name, series in cast.items()}
                self._columns[key] = Staged(own["stack"], guess, own.get("stack_places"), own.get("stack_markers"))

    def take(self, key: str) -> Staged:
        return self._columns.pop(key)


class DiskStage:
    def __init__(self, raw: RawTable, guesses: list[PlainNumbers], scratch: Path) -> None:
        self._plain = {guess.key: guess for guess in guesses}
        cast = _cast(raw.frame, guesses, [key for key in raw.frame.collect_schema() if key not in self._plain])
        # Parquet serves single columns as it stands.
        self._cast = cast if raw.reading.format == "parquet" else spill(cast, scratch / "cast.arrow")
        odd = self._cast.select(pl.col(f"{key}_odd").any() for key in self._plain).collect()
        self._wrong = sorted(key for key in self._plain if odd[f"{key}_odd"].item())
        self._text = spill(raw.frame.select(self._wrong), scratch / "text.arrow") if self._wrong else self._cast
        self._names = set(self._cast.collect_schema())
        self.rows = self.take(ROW).values

    def take(self, key: str) -> Staged:
        if key in self._wrong:
            return Staged(self._text.select(key).collect().to_series())
        names = [key, f"{key}_places", f"{key}_markers"]
        found = self._cast.select(name for name in names if name in self._names).collect().to_dict()
        return Staged(found[key], self._plain.get(key), found.get(names[1]), found.get(names[2]))


def stage(raw: RawTable, guesses: list[PlainNumbers], scratch: Path) -> MemoryStage | DiskStage:
    return MemoryStage(raw, guesses) if raw.is_in_memory else DiskStage(raw, guesses, scratch)
