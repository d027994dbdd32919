"""The fast path: columns of numbers as a program writes them need one cast and no further judgement."""

from dataclasses import dataclass

import polars as pl

from oddshift.tables.values.conventions import Conventions


@dataclass(frozen=True)
class PlainNumbers:
    """A guess about one column, made from a sample, that `is_odd` checks on every row."""

    key: str
    is_whole: bool
    markers: tuple[str, ...]
    decimal: str
    # Whether trailing zeros could matter: to a code such as 250.10, or to 2.180 read under another decimal mark.
    keeps_places: bool

    def number(self) -> pl.Expr:
        text = pl.col(self.key)
        if self.is_whole:
            return text.cast(pl.Int64, strict=False)
        if self.decimal == ",":
            text = text.str.replace(".", "!", literal=True).str.replace(",", ".", literal=True)
        return text.cast(pl.Float64, strict=False)

    def places(self) -> pl.Expr:
        text = pl.col(self.key)
        after_mark = text.str.len_bytes() - text.str.find(self.decimal, literal=True) - 1
        return after_mark.cast(pl.UInt8, strict=False).fill_null(0)

    def marker(self) -> pl.Expr:
        return pl.col(self.key).cast(pl.Enum(self.markers), strict=False)

    def is_odd(self, number: pl.Expr) -> pl.Expr:
        text = pl.col(self.key)
        odd = number.is_null() & (text != "")
        for marker in self.markers:
            odd &= text != marker
        if self.is_whole:
            odd |= text.str.starts_with("0") & (text.str.len_bytes() > 1)
        elif self.keeps_places:
            # A zero and then a digit, which comparing finds sooner than a pattern does.
            odd |= (text >= "00") & (text < "0:")
        return odd


def guess_plain_numbers(sample: pl.DataFrame, conventions: Conventions) -> list[PlainNumbers]:
    """The columns of an all-text sample that hold nothing but plain numbers and missing values."""
    if not sample.width:
        return []
    decimal = "." if conventions.trusts_point else conventions.decimal
    value = pl.col("value")
    is_marker = value.is_in(list(conventions.markers))
    is_whole = value.str.contains(r"^-?(0|[1-9][0-9]{0,17})$")
    is_number = value.str.contains(rf"^-?(0|[1-9][0-9]{{0,14}})([{decimal or '.'}][0-9]+)?([eE][+-]?[0-9]+)?$")
    # A true fraction rules out identifiers, whose digits a float could lose.
    is_fraction = value.str.contains(r"[.,][0-9]*[1-9]") & ~is_marker
    columns = (
        sample.unpivot()
        .filter(value != "")
        .group_by("variable", maintain_order=True)
        .agg(
            whole=(is_whole | is_marker).all() & is_whole.any(),
            fractional=(is_number | is_marker).all() & is_fraction.any(),
            markers=value.filter(is_marker).unique(),
            measured=value.str.contains(r"[.][0-9]{7}").any(),
        )
    )
    # A chosen marker may look like a number, so it is looked for on every row even where the sample lacks it.
    chosen = conventions.chosen_markers
    return [
        PlainNumbers(key, whole, tuple(sorted({*markers, *chosen})), decimal or ".", not (whole or measured))
        for key, whole, fractional, markers, measured in columns.iter_rows()
        if whole or (fractional and decimal)
    ]
