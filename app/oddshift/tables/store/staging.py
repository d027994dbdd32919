"""Reads the source once, into a form from which one whole column at a time can be had cheaply."""

from pathlib import Path

import polars as pl

from oddshift.tables.raw_table import ROW, RawTable
from oddshift.tables.values.plain_numbers import PlainNumbers


class Stage:
    """Serves the columns of a raw table, with those that proved to be plain numbers already cast."""

    def __init__(self, raw: RawTable, guesses: list[PlainNumbers], scratch: Path) -> None:
        self._in_memory = raw.is_small
        self._scratch = scratch
        guessed = {guess.key for guess in guesses}
        others = [key for key in raw.frame.collect_schema() if key not in guessed]
        cast = raw.frame.with_columns(guess.number().alias(f"{guess.key}_number") for guess in guesses).select(
            *others,
            *(pl.col(f"{guess.key}_number").alias(guess.key) for guess in guesses),
            *(guess.is_odd(pl.col(f"{guess.key}_number")).alias(f"{guess.key}_odd") for guess in guesses),
        )
        # Parquet serves single columns as it stands.
        is_columnar = raw.reading.format == "parquet" and not raw.is_small
        self._cast = cast if is_columnar else self._hold(cast, "cast")
        flags = self._cast.select(f"{key}_odd" for key in guessed)
        odd = flags.collect() if isinstance(flags, pl.LazyFrame) else flags
        self._wrong = {key for key in guessed if odd[f"{key}_odd"].any()}
        self._text = self._hold(raw.frame.select(sorted(self._wrong)), "text") if self._wrong else self._cast
        self.plain = {guess.key: guess for guess in guesses if guess.key not in self._wrong}
        self.rows = self.column(ROW)

    def column(self, key: str) -> pl.Series:
        frame = self._text if key in self._wrong else self._cast
        return frame[key] if isinstance(frame, pl.DataFrame) else frame.select(key).collect().to_series()

    def _hold(self, frame: pl.LazyFrame, label: str) -> pl.DataFrame | pl.LazyFrame:
        if self._in_memory:
            return frame.collect(engine="in-memory")
        return spill(frame, self._scratch / f"{label}.arrow")


def spill(frame: pl.LazyFrame, path: Path) -> pl.LazyFrame:
    frame.sink_ipc(path, compression="lz4")
    return pl.scan_ipc(path, glob=False)
