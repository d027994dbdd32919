"""The spellings of a missing value. `None` is not one: it is often a real level."""

import re
from collections.abc import Iterable

_WORDS = {
    "NA",
    "N/A",
    "n/a",
    "N/a",
    "n.a.",
    "<NA>",
    "NaN",
    "nan",
    "NAN",
    "NaT",
    "null",
    "NULL",
    "Null",
    "\\N",
    ".",
    "?",
}
_SPREADSHEET_ERRORS = {"#N/A", "#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!"}
DEFAULT_MARKERS = frozenset(_WORDS | _SPREADSHEET_ERRORS)

# These can be levels of a category, so they count as missing only among numbers. Stata writes .a to .z.
NUMBER_MARKERS = frozenset(
    {"-", "--", "–", "—", "..", "na", *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz")}
)


# 1,234 could be either of two numbers, so it matches only as it is written.
_NUMERIC = re.compile(r"[-+]?[0-9]+(\.[0-9]+|,(?![0-9]{3}$)[0-9]+)?([eE][-+]?[0-9]+)?")


def numeric_markers(markers: Iterable[str]) -> dict[str, float]:
    """Those such as -999, which match by value so that -999.0 and typed formats are covered."""
    return {marker: float(marker.replace(",", ".")) for marker in sorted(markers) if _NUMERIC.fullmatch(marker)}
