"""How each cell was written, kept only where its typed value does not say. This is part of the stored format.

For the table's column at position i, cells.parquet may hold `text_i`, the cell's own text, and `places_i`, its number
of decimals. Any other cell was written as `plain_text` writes its value.
"""

import polars as pl

from oddshift.tables.values.spellings import tidy
from oddshift.tables.values.typed_columns import as_text


def plain_text(values: pl.Series) -> pl.Series:
    if values.dtype == pl.Datetime:
        return values.dt.to_string("%Y-%m-%d %H:%M:%S%.f")
    return as_text(values)


def differing_text(text: pl.Series, values: pl.Series) -> pl.Series | None:
    if values.dtype == pl.String and values.equals(text):
        return None
    text = text.str.strip_chars()
    is_implied = text.eq_missing(plain_text(values)) | (text == "")
    if values.dtype == pl.Datetime:
        # With the year first there is one reading, and such text would more than double the column.
        is_implied |= values.is_not_null() & text.str.contains(r"^\d{4}")
    is_implied = is_implied.fill_null(False)
    return None if is_implied.all() else text.set(is_implied, None)


def written_text(values: pl.Series, text: pl.Series | None, places: pl.Series | None, decimal: str | None) -> pl.Series:
    """Every cell's text, from a stored column and whatever was kept of it."""
    written = plain_text(values)
    if places is not None:
        plain = pl.col("plain")
        whole, fraction = plain.str.extract(r"^(-?\d+)"), plain.str.extract(r"\.(\d+)$").fill_null("")
        padded = pl.concat_str(whole, fraction.str.pad_end(pl.col("places"), "0"), separator=".")
        is_padded = (pl.col("places") > 0) & ~plain.str.contains("e", literal=True)
        spelt = pl.when(is_padded).then(padded).otherwise(plain).str.replace(".", decimal or ".", literal=True)
        written = pl.DataFrame({"plain": written, "places": places}).select(spelt).to_series()
    return written if text is None else text.cast(pl.String).fill_null(written)


def as_spelt(values: pl.Series, written: pl.Series) -> pl.Series:
    """Each value as an identifier, from the text that it was `written` with."""
    written = tidy(written).set(values.is_null(), None)
    if values.dtype.is_integer():
        # Among whole numbers, 7 and 7.0 are one identifier saved by two programs.
        written = written.str.replace_all(r"\.0*$|[,' ]", "")
    return written.alias(values.name)


def identifying_text(values: pl.Series, written: pl.Series) -> pl.Series:
    """`written` where it tells apart what `values` do not, as with 250.1 and 250.10, or a1 and A1; else `values`."""
    written = as_spelt(values, written)
    # Words that differ in case are one name, unlike tokens with digits in them.
    if values.dtype == pl.String and not written.str.contains(r"^\S*\d\S*$").all():
        return values
    return written if written.n_unique() > values.n_unique() else values
