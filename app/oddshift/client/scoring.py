"""A dataset of any size under a policy."""

import os
from pathlib import Path

from oddshift.client.display import Columns
from oddshift.client.shapes import ScoringShape
from oddshift.client.stored import Job


class Scoring(Job, ScoringShape):
    """The server keeps its scores until it is deleted. It has no report."""

    _collection = "scorings"

    def save(self, path: str | os.PathLike[str]) -> Path:
        """The path ends in .parquet or .csv. The scores are never in memory together."""
        return self._save("rows", path)

    def _tables(self) -> dict[str, Columns]:
        return {"totals": {name: [self._data["result"][name]] for name in ("rows", "mean_probability")}}
