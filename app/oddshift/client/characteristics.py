"""Table 1."""

import os
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from oddshift.client import shapes
from oddshift.client.display import Columns, Row, Tabular, as_columns

_DAYS = "days since 1970"


def _cell(found: Row, row: Row) -> str:
    """As a paper prints it."""
    if found["mean"] is None:
        return ""
    if row["level"] is not None:
        return f"{found['count']:,} ({found['mean']:.1%})"
    if row["unit"] == _DAYS:
        return f"{date(1970, 1, 1) + timedelta(round(found['mean']))} ({found['std_dev'] or 0:,.0f} days)"
    if found["std_dev"] is None:
        return f"{found['mean']:.3g}"
    digits = 0 if found["std_dev"] >= 100 else 1 if found["std_dev"] >= 1 else None
    mean, spread = (
        f"{found[name]:.3g}" if digits is None else f"{found[name]:,.{digits}f}" for name in ("mean", "std_dev")
    )
    return f"{mean} ({spread})"


class Characteristics(Tabular, shapes.CharacteristicsShape):
    """Its main table is as a paper prints it: means (deviations) and counts (shares). `figures` has the numbers."""

    def __init__(self, data: dict[str, Any], as_csv: Callable[[], bytes]) -> None:
        super().__init__(data)
        self._as_csv = as_csv

    def __repr__(self) -> str:
        return f"Characteristics of {sum(arm['people'] for arm in self._data['arms']):,} people"

    def save(self, path: str | os.PathLike[str]) -> Path:
        """As CSV that is safe to open in a spreadsheet."""
        file = Path(path).expanduser()
        if file.suffix.lower() != ".csv":
            raise ValueError(f"Table 1 is saved as CSV, so its file must end in .csv, and {file.name!r} does not")
        file.write_bytes(self._as_csv())
        return file

    def _tables(self) -> dict[str, Columns]:
        headings = [f"{arm['arm']} (n = {arm['people']:,})" for arm in self._data["arms"]]
        printed, figures = [], []
        for row in self._data["rows"]:
            unit = None if row["unit"] == _DAYS else row["unit"]
            name = ": ".join(filter(None, (row["label"], row["level"] or unit)))
            cells = dict(zip(headings, (_cell(each, row) for each in row["arms"]), strict=True))
            printed.append({"characteristic": name} | cells | {"before": row["before"], "after": row["after"]})
            figures += [{"column": row["column"], "level": row["level"]} | of_arm for of_arm in row["arms"]]
        return {"printed": as_columns(printed), "figures": as_columns(figures)}
