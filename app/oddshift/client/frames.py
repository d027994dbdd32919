"""From a path or a data frame to a file to upload. A frame goes as Parquet, which keeps its types and digits."""

import math
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from fractions import Fraction
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, TypeAlias

from oddshift.client.columns import column_name

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

Table: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | pl.DataFrame | pl.LazyFrame"


@dataclass(frozen=True)
class Source:
    """`codes` are a frame's categorical columns that the server could take for numbers or dates."""

    file: BinaryIO
    name: str | None = None
    codes: tuple[str, ...] = ()


def is_pandas(table: Any) -> bool:
    return any(
        kind.__module__.partition(".")[0] == "pandas" and kind.__name__ == "DataFrame" for kind in type(table).__mro__
    )


def _as_text(name: str, cells: list[Any]) -> "pl.Series":
    import polars as pl

    return pl.Series(name, [None if cell is None else str(cell) for cell in cells], pl.String)


def _categories(name: str, column: "pd.Series", cells: list[Any]) -> "pl.Series":
    """An ordered categorical becomes an Enum, which keeps the order of its levels in Parquet."""
    import polars as pl

    if not column.cat.ordered:
        return _as_text(name, cells).cast(pl.Categorical)
    levels = _as_text(name, column.cat.categories.tolist())
    codes = pl.Series(column.cat.codes.to_numpy()).replace(-1, None)
    return levels.gather(codes).cast(pl.Enum(levels.unique(maintain_order=True)))


def _numbers(name: str, cells: list[Any]) -> "pl.Series":
    """Whole numbers stay exact, as text where they pass 64 bits. Any fraction makes them all floats."""
    import polars as pl

    present = [cell for cell in cells if cell is not None]
    has_floats = any(isinstance(cell, float) for cell in present)
    if has_floats or not all(math.isfinite(cell) and cell == int(cell) for cell in present):
        return pl.Series(name, [None if cell is None else float(cell) for cell in cells], pl.Float64)
    whole = [None if cell is None else int(cell) for cell in cells]
    return (
        pl.Series(name, whole, pl.Int64) if all(-(2**63) <= cell < 2**63 for cell in present) else _as_text(name, whole)
    )


def _without_marks(cells: list[Any]) -> list[Any]:
    """Among text such as 11,745, a float is written as 12102e-3, which no decimal mark can change."""
    numerals = [cell for cell in cells if isinstance(cell, str) and re.search(r"\d", cell)]
    if not any("," in cell for cell in numerals) or any(re.search(r"[^\W\d]", cell) for cell in numerals):
        return cells

    def unmarked(number: float | Decimal) -> str:
        sign, digits, exponent = Decimal(str(number)).as_tuple()
        return f"{'-' if sign else ''}{''.join(map(str, digits))}e{exponent}"

    return [unmarked(cell) if isinstance(cell, float | Decimal) and math.isfinite(cell) else cell for cell in cells]


def _objects(name: str, cells: list[Any]) -> "pl.Series":
    """Cells of one plain kind keep it, lists are left for the server to pass over, and any mixture is text."""
    import numpy as np
    import polars as pl

    kinds = {type(cell) for cell in cells if cell is not None}
    if kinds and kinds <= {int, float, Decimal, Fraction}:
        return _numbers(name, cells)
    if kinds in ({list}, {tuple}, {dict}, {np.ndarray}):
        return pl.Series(name, [None] * len(cells), pl.List(pl.String))
    if len(kinds) == 1:
        if issubclass(next(iter(kinds)), datetime):
            cells = [cell.astimezone(UTC).replace(tzinfo=None) if cell and cell.tzinfo else cell for cell in cells]
        with suppress(TypeError, ValueError, OverflowError):
            series = pl.Series(name, cells)
            if series.dtype != pl.Object:
                return series
    return _as_text(name, _without_marks(cells))


def is_table(value: Any) -> bool:
    """Whether it is a pandas or Polars frame, or a path object."""
    is_polars = type(value).__module__.partition(".")[0] == "polars" and type(value).__name__.endswith("Frame")
    return is_polars or is_pandas(value) or isinstance(value, os.PathLike)


def _series(name: str, column: "pd.Series") -> "pl.Series":
    """Polars' own conversion fails on columns of mixed objects, and forgets a categorical's order."""
    import numpy as np
    import polars as pl

    # The server reads the text of longer periods, such as 2020-11 and 2020Q4. That of a week is a range.
    if str(column.dtype).startswith("period") and not re.match(r"period\[\d*[DMQYA]", str(column.dtype)):
        column = column.dt.start_time
    if getattr(column.dtype, "tz", None):
        column = column.dt.tz_convert(None)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biufM":
        values = column.to_numpy()
        return pl.Series(
            name, values.astype("datetime64[us]") if column.dtype.kind == "M" else values, nan_to_null=True
        )
    cells = [None if blank else cell for cell, blank in zip(column.tolist(), column.isna().tolist(), strict=True)]
    cells = [cell.item() if isinstance(cell, np.generic) else cell for cell in cells]
    return _categories(name, column, cells) if column.dtype == "category" else _objects(name, cells)


def _as_polars(table: Any) -> "pl.DataFrame":
    import polars as pl

    if isinstance(table, pl.DataFrame | pl.LazyFrame):
        return table.lazy().collect()
    if not is_pandas(table):
        raise TypeError(f"Give a path, or a pandas or Polars data frame, not a {type(table).__name__}")
    columns = list(table.items())
    # A named index, such as a panel's subject and time, is data.
    if named := [name for name in table.index.names if name is not None and name not in table.columns]:
        index = table.index.to_frame(index=False)
        columns = [(name, index[name]) for name in named] + columns
    if len({column_name(name) for name, _ in columns}) < len(columns):
        raise ValueError("The frame's columns must have different names")
    return pl.DataFrame([_series(column_name(name), column) for name, column in columns])


def _holds_codes(column: "pl.Series") -> bool:
    import polars as pl

    return column.dtype in (pl.Categorical, pl.Enum) and column.unique().cast(pl.String).str.contains(r"\d").any()


def without_nan(row: Mapping[Any, Any]) -> dict[str, Any]:
    """A frame's records write a blank as NaN, which JSON lacks."""
    cells = (float(cell) if isinstance(cell, Decimal | Fraction) else cell for cell in row.values())
    plain = (None if isinstance(cell, float) and math.isnan(cell) else cell for cell in cells)
    return dict(zip(map(column_name, row), plain, strict=True))


def from_records(rows: list[Mapping[Any, Any]]) -> "pl.DataFrame":
    """A frame of rows that are dictionaries."""
    import polars as pl

    plain = list(map(without_nan, rows))
    names = dict.fromkeys(name for row in plain for name in row)
    columns = [_objects(name, [row.get(name) for row in plain]) for name in names]
    # The server passes over a row that has no value at all.
    return pl.DataFrame([*columns, pl.Series("own_record", range(len(plain)))])


def file_name(path: Path) -> str:
    """As a dataset can be named."""
    return path.name[:200].encode(errors="replace").decode()


@contextmanager
def opened(table: Table) -> Iterator[Source]:
    if isinstance(table, str | os.PathLike):
        with (path := Path(table).expanduser()).open("rb") as file:
            # A pipe cannot be read again for a retry.
            yield Source(file if file.seekable() else BytesIO(file.read()), file_name(path))
        return

    frame, buffer = _as_polars(table), BytesIO()
    frame.write_parquet(buffer)
    yield Source(buffer, None, tuple(column.name for column in frame if _holds_codes(column)))
