"""New rows under a policy."""

from typing import TYPE_CHECKING, Any

from oddshift.client.display import Columns, Tabular
from oddshift.client.shapes import ScoresShape

if TYPE_CHECKING:
    import pandas as pd

_BY_ROW = ("id", "propensity", "odds_ratio", "probability", "treat", "arm", "held_out")
_BY_ARM = {"propensities": "propensity", "odds_ratios": "odds_ratio", "probabilities": "probability"}


class Scores(Tabular, ScoresShape):
    """Parallel lists, in the order of the rows. As a pandas frame it has the index of the one that was scored."""

    def __init__(self, data: dict[str, Any], index: Any = None) -> None:
        super().__init__(data)
        self._index = index

    def __repr__(self) -> str:
        return f"Scores of {len(self._data['probability']):,} rows"

    def _tables(self) -> dict[str, Columns]:
        columns = {name: self._data[name] for name in _BY_ROW if self._data.get(name)}
        for field, prefix in _BY_ARM.items():
            columns |= {f"{prefix}_{arm}": cells for arm, cells in (self._data.get(field) or {}).items()}
        return {"scores": columns}

    def to_pandas(self, part: str | None = None) -> "pd.DataFrame":
        frame = super().to_pandas(part)
        return frame if self._index is None else frame.set_axis(self._index)
