"""Who benefits."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from oddshift.client import shapes
from oddshift.client.columns import with_column_names
from oddshift.client.display import Columns, Row, Tabular, as_columns, estimate_columns
from oddshift.client.errors import warn
from oddshift.client.frames import is_pandas
from oddshift.client.new_rows import as_source
from oddshift.client.stored import Job

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl


class PredictedEffects(Tabular, shapes.PredictedEffectsShape):
    """Parallel lists, in the order of the rows. As a pandas frame it has the index of the one that was given."""

    def __init__(self, data: dict[str, Any], index: Any = None) -> None:
        super().__init__(data)
        self._index = index

    def __repr__(self) -> str:
        return f"Effects of {len(self._data['effect']):,} rows"

    def _tables(self) -> dict[str, Columns]:
        return {"effects": {name: self._data[name] for name in ("id", "effect", "extrapolated") if self._data[name]}}

    def to_pandas(self, part: str | None = None) -> "pd.DataFrame":
        frame = super().to_pandas(part)
        return frame if self._index is None else frame.set_axis(self._index)


def _with_estimates(found: Row, *estimates: str) -> Row:
    plain = {name: value for name, value in found.items() if name not in (*estimates, "means", "curve")}
    return plain | estimate_columns({name: found[name] for name in estimates})


class Effects(Job, shapes.EffectsShape):
    """Its tables are `groups`, `importance`, `projection`, `profiles`, `rankings` and `curves`."""

    _collection = "effects"

    def rows(self) -> "pl.DataFrame":
        """Each person's out-of-fold `effect`, with their `score` and its `weight`."""
        return self._frame("rows")

    def save_rows(self, path: str | os.PathLike[str]) -> Path:
        """The same, straight to a .parquet or .csv file, for a fit of any size."""
        return self._save("rows", path)

    def predict(self, rows: Any, **fields: Any) -> PredictedEffects:
        """The effects of a frame, a file, a dataset or a list of rows."""
        path, fit_id = f"{self.wait()._path}/predictions", self._data["fit_id"]
        with ExitStack() as temporary:
            source = as_source(self._transport, rows, fit_id, temporary)
            data = self._transport.json("POST", path, source | with_column_names(fields))
        predicted = PredictedEffects(data, rows.index if is_pandas(rows) else None)
        raised = {notice.message for notice in self._notices()}
        warn(notice for notice in predicted._notices() if notice.message not in raised)
        return predicted

    def _tables(self) -> dict[str, Columns]:
        result = self._data["result"]
        groups = (
            _with_estimates(group, "effect") | {f"mean_{term}": mean for term, mean in group["means"].items()}
            for group in result["groups"]
        )
        strata = (
            {"column": each["column"]} | _with_estimates(stratum, "effect")
            for each in result["profiles"]
            for stratum in each["strata"]
        )
        return {
            "groups": as_columns(groups),
            "importance": as_columns({"column": None} | each for each in result["importance"]),
            "projection": as_columns({"term": None} | each for each in result["projection"]),
            "profiles": as_columns(strata),
            "rankings": as_columns(_with_estimates(each, "area", "versus_own") for each in result["rankings"]),
            "curves": as_columns(
                {"name": each["name"], "share": None} | point for each in result["rankings"] for point in each["curve"]
            ),
        }
