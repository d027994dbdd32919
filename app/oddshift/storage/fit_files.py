"""What a fit keeps in the artifact store.

rows.parquet              the rows used: row, treated, outcome, weight, cluster, and for each repeat r
                          fold_r, propensity_r, mu0_r, mu1_r and, where outcomes are missing, observed_r;
                          where they are not zero, the constants logit_variance, error_covariance, covariance_doubt
models/R-K.json           the models of repeat R trained without fold K
parts/R-K.parquet         their predictions, kept until the fit ends so that a crash redoes no finished fold;
                          R-K-1 where copies or fixed effects shaped the folds
nested/N-J-K.parquet      predictions of models trained without folds J and K of N, shared by later searches
nested/N-K.parquet, .json where the fit has too few folds, those trained without fold K of N, and the models
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.sample import Nuisances, Observations, Sample
from oddshift.nuisance.crossfit import FoldModel
from oddshift.storage.artifacts import ArtifactStore, folder_of
from oddshift.storage.model_files import dump_model, load_model

_PREDICTIONS = ("propensity", "mu0", "mu1", "observed")
_ERRORS = ("logit_variance", "error_covariance", "covariance_doubt")


@dataclass(frozen=True)
class FittedRows:
    """`rows` are positions in the dataset, from 0. `folds` has shape (repeats, rows)."""

    rows: Ints
    folds: Ints
    sample: Sample


class FitFiles:
    def __init__(self, store: ArtifactStore, fit_id: str) -> None:
        self._store, self._folder = store, folder_of("fits", fit_id)

    def save_rows(self, fitted: FittedRows) -> None:
        seen, nuisances = fitted.sample.observations, fitted.sample.nuisances
        columns = {"row": fitted.rows, "treated": seen.treated.astype(np.int8), "outcome": seen.outcome}
        columns |= {name: v for name, v in (("weight", seen.weights), ("cluster", seen.clusters)) if v is not None}
        for name, values in (("fold", fitted.folds), *((name, getattr(nuisances, name)) for name in _PREDICTIONS)):
            columns |= {f"{name}_{repeat}": part for repeat, part in enumerate(() if values is None else values)}
        columns |= {name: np.full(len(seen), size) for name in _ERRORS if (size := getattr(nuisances, name))}
        self._store.put_frame(f"{self._folder}/rows.parquet", pl.DataFrame(columns))

    def load_rows(self) -> FittedRows:
        columns = {series.name: series.to_numpy() for series in self._store.get_frame(f"{self._folder}/rows.parquet")}
        repeats = sum(name.startswith("fold_") for name in columns)

        def stacked(name: str) -> np.ndarray:
            parts = [columns.pop(f"{name}_{repeat}") for repeat in range(repeats)]
            return parts[0][None] if repeats == 1 else np.array(parts)

        treated = columns["treated"].astype(float)
        seen = Observations(treated, columns["outcome"], columns.get("weight"), columns.get("cluster"))
        fields: dict[str, Any] = {name: stacked(name) for name in _PREDICTIONS if f"{name}_0" in columns}
        nuisances = Nuisances(**fields, **{name: columns[name][0].item() for name in _ERRORS if name in columns})
        return FittedRows(columns["row"], stacked("fold"), Sample(seen, nuisances))

    def save_model(self, repeat: int, fold: int, model: FoldModel) -> None:
        self._store.put_json(f"{self._folder}/models/{repeat}-{fold}.json", dump_model(model))

    def load_model(self, repeat: int, fold: int) -> FoldModel:
        return load_model(self._store.get_json(f"{self._folder}/models/{repeat}-{fold}.json"))

    def save_nested_model(self, numbers: tuple[int, ...], model: FoldModel) -> None:
        self._store.put_json(self._key("nested", numbers, "json"), dump_model(model))

    def load_nested_models(self, wanted: list[tuple[int, ...]]) -> list[FoldModel] | None:
        """None where format 1, which kept their predictions alone, trained any of them."""
        keys, saved = (
            [self._key("nested", numbers, "json") for numbers in wanted],
            self._store.keys(f"{self._folder}/nested"),
        )
        return [load_model(self._store.get_json(key)) for key in keys] if all(key in saved for key in keys) else None

    def _key(self, kind: str, numbers: tuple[int, ...], ending: str = "parquet") -> str:
        return f"{self._folder}/{kind}/{'-'.join(map(str, numbers))}.{ending}"

    def unsaved(self, kind: str, wanted: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
        """Those of `wanted` with no predictions yet under `kind`, which is "parts" or "nested"."""
        saved = self._store.keys(f"{self._folder}/{kind}")
        return [numbers for numbers in wanted if self._key(kind, numbers) not in saved]

    def save_predictions(self, kind: str, numbers: tuple[int, ...], predictions: Floats) -> None:
        self._store.put_frame(self._key(kind, numbers), pl.DataFrame(dict(zip(_PREDICTIONS, predictions, strict=True))))

    def load_predictions(self, kind: str, numbers: tuple[int, ...]) -> Floats:
        return self._store.get_frame(self._key(kind, numbers)).to_numpy().T
