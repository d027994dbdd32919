"""Measurements written as `<5` or `>200`, because they lay beyond what the instrument could detect."""

import math

import polars as pl

_SIGN = r"^(<=?|>=?|≤|≥) ?"
LIMIT = rf"{_SIGN}[-+]?[.,]?[0-9][0-9.,]*([eE][+-]?[0-9]+)?( ?%)?$"
# The share of a positive lower limit that stands in for a value beneath it. An upper limit stands for itself.
SHARES = {"limit": 1.0, "half": 0.5, "sqrt2": 1 / math.sqrt(2)}
ADVICE = (
    "look like detection limits. They are measurements, not missing values: to keep the column as numbers, set "
    "`detection_limits` to `limit`, `half` or `sqrt2`."
)


def without_limits(values: pl.Series, rule: str | None) -> tuple[pl.Series, pl.Series]:
    """The values with the sign taken off, and what to multiply each by."""
    value = pl.col("value")
    is_limit = value.str.contains(LIMIT) & pl.lit(rule is not None)
    bare = pl.when(is_limit).then(value.str.replace(_SIGN, "")).otherwise(value)
    share = (
        pl.when(is_limit & value.str.contains("^[<≤][^-]*$|^[<≤]=? ?[0-9.,]+[eE]"))
        .then(SHARES[rule or "limit"])
        .otherwise(1.0)
    )
    found = values.to_frame("value").select(bare=bare, share=share)
    return found["bare"], found["share"]
