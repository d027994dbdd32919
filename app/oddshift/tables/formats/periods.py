"""pandas stores a period as a count from 1970. Each becomes the moment at which it begins."""

import polars as pl

_MONTHS_IN = {"M": 1, "Q-DEC": 3, "Y-DEC": 12, "A-DEC": 12}
COMMON_FREQUENCIES = {"D", *_MONTHS_IN}


def period_start(ordinals: pl.Expr, frequency: str | None) -> pl.Expr | None:
    """The first day of each period, or None unless they are days or the calendar's months, quarters or years."""
    if frequency == "D":
        return ordinals.cast(pl.Int32).cast(pl.Date)
    if frequency not in _MONTHS_IN:
        return None
    months = ordinals * _MONTHS_IN[frequency]
    return pl.date(1970 + months // 12, months % 12 + 1, 1)
