"""Numbers as people write them: decimal commas, thousands separators, typographic and accountants' signs."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from oddshift.tables.values.conventions import Conventions

_LOOKALIKES = dict(zip("０１２３４５６７８９．，－＋−–’", "0123456789.,-+--'", strict=True))
UNIT = r"[$€£¥₹%]"
_ACCOUNTANTS = r"^\(([0-9.,' ]+)\)$|^([0-9.,' ]+)-$"
TYPED_FRACTION = r"^-?[0-9]+\.[0-9]+([eE][+-]?[0-9]+)?$"
_OTHER_MARK = {".": ",", ",": "."}


def _pattern(decimal: str) -> str:
    mark, group = f"[{decimal}]", f"[{_OTHER_MARK[decimal]}]"
    grouped = [
        rf"[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+",
        rf"[1-9][0-9]?({group}[0-9]{{2}})+{group}[0-9]{{3}}" if decimal == "." else "[0-9]",  # lakhs and crores
        r"[1-9][0-9]{0,2}([ '][0-9]{3})+",
    ]
    digits = rf"([0-9]+|{'|'.join(grouped)})({mark}[0-9]*)?|{mark}[0-9]+"
    return rf"^[+-]?(({digits})([eE][+-]?[0-9]+)?|(?i:inf|infinity))$"


_PATTERNS = {decimal: _pattern(decimal) for decimal in _OTHER_MARK}


@dataclass(frozen=True)
class Numerals:
    """`plain` holds each value as a program would write it, and null for one that is not a number."""

    plain: pl.Series
    decimal: str | None = None
    thousands: str | None = None
    unit: str | None = None
    # A value that would be another number under the other decimal mark, where nothing says which is meant.
    ambiguous: str | None = None
    # The mark that some value can only be read with.
    shown: str | None = None


def _plain(numbers: pl.Series, decimal: str) -> pl.Series:
    return numbers.str.replace_all(f"[{_OTHER_MARK[decimal]} ']", "").str.replace(",", ".", literal=True)


def _bare(text: pl.Series) -> pl.Series:
    return text.str.replace(rf"^([-+(]?){UNIT} ?", "${1}").str.replace(rf" ?{UNIT}(\)?)$", "${1}")


def both_readings(values: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Each value by itself as a program would write it, if its decimal mark is a point and if it is a comma."""
    text = _bare(values.str.replace_many(_LOOKALIKES)).str.replace(_ACCOUNTANTS, "-${1}${2}")
    point, comma = (
        _plain(text.set(~text.str.contains(pattern).fill_null(False), None), mark)
        for mark, pattern in _PATTERNS.items()
    )
    return point, comma


def _typical_size(plain: pl.Series) -> float:
    """The median of the logs of the numbers' sizes."""
    sizes = plain.cast(pl.Float64, strict=False).abs()
    return float(np.median(np.log(sizes.filter(sizes > 0).to_numpy()))) if (sizes > 0).any() else 0.0


def _beside_typed(values: pl.Series, is_typed: pl.Series, conventions: Conventions) -> Numerals:
    """Typed numbers stay as they are, and say nothing of the mark with which someone wrote the text among them."""
    asked = conventions.asked_decimal
    of_text = replace(conventions, decimal=asked, decimal_is_chosen=asked is not None)
    written = _under_one_mark(values.set(is_typed, None), of_text)
    if written.ambiguous:
        point, comma = map(_typical_size, both_readings(values.filter(~is_typed)))
        typed = _typical_size(values.filter(is_typed))
        if abs(point - typed) < abs(comma - typed):
            written = replace(written, ambiguous=None)
    return replace(written, plain=values.zip_with(is_typed, written.plain))


def read_numerals(values: pl.Series, conventions: Conventions) -> Numerals:
    """Reads a column's distinct values."""
    if not conventions.has_typed_fractions:
        return _under_one_mark(values, conventions)
    is_typed = values.str.contains(TYPED_FRACTION).fill_null(False)
    return _beside_typed(values, is_typed, conventions)


def _under_one_mark(values: pl.Series, conventions: Conventions) -> Numerals:
    if not values.str.contains(r"^[^\p{L}]*\d|^[+-]?(?i:inf)").any():
        return Numerals(values.clear(len(values)))
    text, unit = _without_unit(values.str.replace_many(_LOOKALIKES))
    text = _with_leading_minus(text)
    fits = {mark: text.str.contains(pattern) for mark, pattern in _PATTERNS.items()}
    points, commas = (int((fits[mark] & ~fits[other]).sum()) for mark, other in _OTHER_MARK.items())
    either = text.filter(fits["."] & fits[","] & text.str.contains("[.,]"))
    ambiguous = None
    if points == commas == 0 and conventions.trusts_point and not either.str.contains(",").any():
        decimal = "."
    elif conventions.decimal and (conventions.decimal_is_chosen or points == commas == 0):
        decimal = conventions.decimal
    else:
        decimal = "," if commas > points else "."
        if points == commas == 0 and len(either):
            ambiguous = either[0]
    numbers = pl.select(pl.when(fits[decimal]).then(text)).to_series()
    thousands = numbers.str.extract(f"([{_OTHER_MARK[decimal]} '])").drop_nulls()
    return Numerals(
        plain=_plain(numbers, decimal),
        decimal=decimal if numbers.str.contains(decimal, literal=True).any() else None,
        thousands=thousands[0] if len(thousands) else None,
        unit=unit,
        ambiguous=ambiguous,
        shown=decimal if points or commas else None,
    )


def _without_unit(text: pl.Series) -> tuple[pl.Series, str | None]:
    """Takes off a currency or percent sign, if it is the same one on every number but zero."""
    units = text.str.extract(f"({UNIT})")
    found = units.drop_nulls().unique()
    if len(found) != 1 or (units.is_null() & text.str.contains("[1-9]")).any():
        return text, None
    return _bare(text), found[0]


def _with_leading_minus(text: pl.Series) -> pl.Series:
    """(12.5) and 12.5- are negative among ordinary numbers; on their own, or beside 1+, they are labels."""
    marked = text.str.contains(_ACCOUNTANTS)
    if not marked.any() or marked.all() or text.str.contains(r"^-[0-9]|\+$").any():
        return text
    return text.str.replace(_ACCOUNTANTS, "-${1}${2}")


def decimal_marks_shown(sample: pl.DataFrame, markers: frozenset[str]) -> set[str]:
    """The marks that some wholly numeric column of the sample can only be read with."""
    if not sample.width:
        return set()
    value = pl.col("value")
    point, comma = (value.str.contains(pattern) for pattern in _PATTERNS.values())
    columns = (
        sample.unpivot()
        .with_columns(value.str.replace_all(r"[\u00a0\u202f]", " ").str.strip_chars(" $€£%"))
        .filter(value != "", ~value.is_in(list(markers)))
        .group_by("variable")
        .agg(point=point.all(), comma=comma.all())
    )
    only = {".": columns["point"] & ~columns["comma"], ",": columns["comma"] & ~columns["point"]}
    return {mark for mark, shown in only.items() if shown.any()}
