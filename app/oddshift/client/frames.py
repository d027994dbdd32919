"""From a path or a data frame to a file to upload. A frame goes as Parquet, which keeps its types and digits."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, TypeAlias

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


def _series(name: str, column: "pd.Series") -> "pl.Series":
    """Polars' own conversion needs PyArrow for all but plain numbers."""
    import numpy as np
    import polars as pl

    if getattr(column.dtype, "tz", None):
        column = column.dt.tz_convert(None)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biufM":
        values = column.to_numpy()
        return pl.Series(
            name, values.astype("datetime64[us]") if column.dtype.kind == "M" else values, nan_to_null=True
        )
    cells = [None if blank else cell for cell, blank in zip(column.tolist(), column.isna().tolist(), strict=True)]
    cells = [cell.item() if isinstance(cell, np.generic) else cell for cell in cells]
    kinds = {type(cell) for cell in cells if cell is not None}
    if kinds == {int, float}:
        return pl.Series(name, cells, pl.Float64, strict=False)
    if column.dtype != "category" and len(kinds) == 1 and (series := pl.Series(name, cells)).dtype != pl.Object:
        return series
    as_text = pl.Series(name, [None if cell is None else str(cell) for cell in cells], pl.String)
    return as_text.cast(pl.Categorical) if column.dtype == "category" else as_text


def _as_polars(table: Any) -> "pl.DataFrame":
    import polars as pl

    if isinstance(table, pl.DataFrame | pl.LazyFrame):
        return table.lazy().collect()
    if not is_pandas(table):
        raise TypeError(f"Give a path, or a pandas or Polars data frame, not a {type(table).__name__}")
    # A named index, such as a panel's subject and time, is data.
    if named := [name for name in table.index.names if name is not None and name not in table.columns]:
        table = table.reset_index(named)
    if len(set(map(str, table.columns))) < len(table.columns):
        raise ValueError("The frame's columns must have different names")
    return pl.DataFrame([_series(str(name), column) for name, column in table.items()])


def _holds_codes(column: "pl.Series") -> bool:
    import polars as pl

    return column.dtype in (pl.Categorical, pl.Enum) and column.unique().cast(pl.String).str.contains(r"\d").any()


def without_nan(row: Mapping[str, Any]) -> dict[str, Any]:
    """A frame's records write a blank as NaN, which JSON lacks."""
    return {name: None if isinstance(cell, float) and math.isnan(cell) else cell for name, cell in row.items()}


@contextmanager
def opened(table: Table) -> Iterator[Source]:
    if isinstance(table, str | os.PathLike):
        with (path := Path(table).expanduser()).open("rb") as file:
            # A pipe cannot be read again for a retry.
            yield Source(
                file if file.seekable() else BytesIO(file.read()), path.name[:200].encode(errors="replace").decode()
            )
        return

    frame, buffer = _as_polars(table), BytesIO()
    frame.write_parquet(buffer)
    yield Source(buffer, None, tuple(column.name for column in frame if _holds_codes(column)))
