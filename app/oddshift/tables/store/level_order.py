"""Categories whose levels have an order of their own, such as `before`, `during` and `after`."""

import polars as pl

from oddshift.tables.values.spellings import tidy

# The order is kept in the dataset's record. A longer one is a list of identifiers.
MAX_ORDERED_LEVELS = 10_000


def follows_order(declared: list[str], text: pl.Series, values: pl.Series) -> bool:
    """Whether the numbers or dates that `text` was read as rise in the declared order, and so need no other."""
    pairs = pl.DataFrame({"position": text.cast(pl.Enum(declared), strict=False).to_physical(), "value": values})
    return pairs.drop_nulls().unique().sort("position")["value"].is_sorted()


def stored_order(declared: list[str], text: pl.Series, values: pl.Series, markers: frozenset[str]) -> tuple[str, ...]:
    """The declared levels as they are stored: tidied, merged, and without markers. Those that no row has are kept."""
    stored_as = dict(pl.DataFrame({"text": text, "value": values}).unique().iter_rows())
    levels = []
    for level, tidied in zip(declared, tidy(pl.Series(declared, dtype=pl.String)), strict=True):
        if level in stored_as:
            levels.append(stored_as[level])
        elif tidied not in markers:
            levels.append(tidied)
    return tuple(dict.fromkeys(level for level in levels if level))
