"""A category's levels over all the parts: how many, the most frequent, and which spellings are one level.

A column of identifiers has as many levels as rows. So the levels are dealt into piles on disk, with the spellings of
one label in the same pile, and only one pile is in memory at a time.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.notices import Notice, quoted
from oddshift.tables.store.column import most_frequent
from oddshift.tables.values import spellings

_PILE_LEVELS = 1_000_000
# The merged spellings are looked up whenever the column is read.
_MOST_RESPELT = 100_000
_COUNTS = pl.Schema({"level": pl.String, "count": pl.Int64})
_LENGTH_BYTES = 8

Piles = Callable[[], Iterable[pl.DataFrame]]


@dataclass(frozen=True)
class Levels:
    """`frequent` has the `level` and `count` of the most frequent. `respelt` takes a part's spelling to the table's."""

    distinct: int
    frequent: pl.DataFrame
    respelt: dict[str, str] = field(default_factory=dict)
    warning: Notice | None = None


def _summed(counts: pl.DataFrame) -> pl.DataFrame:
    return counts.group_by("level").agg(pl.col("count").sum())


def _with_pile(levels: Levels, pile: pl.DataFrame) -> Levels:
    frequent = most_frequent(pl.concat([levels.frequent, pile]))
    # A copy of the text, since a selection from the pile would keep all of it in memory.
    frequent = pl.DataFrame(frequent.to_dict(as_series=False), _COUNTS)
    return replace(levels, distinct=levels.distinct + len(pile), frequent=frequent)


def _merged(name: str, piles: Piles) -> Levels:
    levels = Levels(0, _COUNTS.to_frame())
    for pile in piles():
        merged = spellings.commonest_spellings(pile["level"], pile["count"])
        levels.respelt.update(spellings.changed_spellings(pile["level"], merged))
        if len(levels.respelt) > _MOST_RESPELT:
            raise InvalidInputError(
                "too_many_spellings",
                f"In column {quoted(name)}, over {_MOST_RESPELT:,} labels differ from another only in letter case or "
                "spacing. Spell them alike, or name the column in `text_columns` to keep them apart.",
            ).mended_by("/text_columns")
        levels = _with_pile(levels, _summed(pile.with_columns(level=merged)))
    return replace(levels, warning=spellings.spellings_merged(name, levels.respelt))


def _settled(name: str, piles: Piles, merges: bool) -> Levels:
    """By the rule of `merge_spellings`."""
    levels, rows, has_variants = Levels(0, _COUNTS.to_frame()), 0, False
    for pile in piles():
        levels = _with_pile(levels, pile)
        rows += int(pile["count"].sum())
        if merges and not has_variants:
            has_variants = spellings.folded(pile["level"]).n_unique() < len(pile)
    if not has_variants:
        return levels
    tokens = sum(spellings.count_tokens(pile["level"]) for pile in piles())
    if spellings.are_identifiers(levels.distinct, tokens, rows):
        return replace(levels, warning=spellings.spellings_kept(name))
    return _merged(name, piles)


def levels_from_counts(name: str, counts: Mapping[str, int], merges: bool) -> Levels:
    pile = pl.DataFrame({"level": list(counts), "count": list(counts.values())}, _COUNTS)
    return _settled(name, lambda: [pile], merges)


def _deal(values: pl.Series, folder: Path, piles: int) -> None:
    """Appends the counts of these values to the piles' files, each after its length."""
    counts = values.drop_nulls().alias("level").value_counts().cast(_COUNTS)
    dealt = counts.with_columns(pile=spellings.folded(counts["level"]).hash() % piles)
    for (number,), own in dealt.partition_by("pile", as_dict=True, include_key=False).items():
        buffer = BytesIO()
        own.write_parquet(buffer, compression="lz4", statistics=False)
        content = buffer.getvalue()
        with (folder / str(number)).open("ab") as file:
            file.write(len(content).to_bytes(_LENGTH_BYTES))
            file.write(content)


def _pile_in(path: Path) -> pl.DataFrame:
    pieces = []
    with path.open("rb") as file:
        while length := file.read(_LENGTH_BYTES):
            pieces.append(pl.read_parquet(file.read(int.from_bytes(length))))
    return _summed(pl.concat(pieces))


def levels_from_values(name: str, parts: Iterator[pl.Series], most_levels: int, merges: bool, scratch: Path) -> Levels:
    """`parts` gives the column a part at a time, and `most_levels` is the sum of their numbers of levels."""
    with TemporaryDirectory(dir=scratch) as temporary:
        folder = Path(temporary)
        for values in parts:
            _deal(values, folder, math.ceil(most_levels / _PILE_LEVELS))
        return _settled(name, lambda: map(_pile_in, sorted(folder.iterdir())), merges)
