"""A user's own estimators, cross-fitted on this machine by the server's folds. The server gets their predictions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from io import BytesIO
from typing import Any

import numpy as np
import polars as pl

from oddshift.client.columns import OWN_PROPENSITY, with_column_names
from oddshift.client.errors import OddshiftWarning, warn
from oddshift.client.estimators import Predictor, arms_of, train_outcome, train_propensity
from oddshift.client.transport import Transport

# What POST /v1/fits/inputs puts before each covariate's name.
_PREFIX = "x:"
_PROPENSITY, _OUTCOME = "propensity_model", "outcome_model"


@dataclass(frozen=True)
class _FoldModels:
    """Those that were trained without one fold. `outcomes` has one for each arm, or none."""

    propensity: Predictor | None
    outcomes: list[Predictor]

    def predict(self, covariates: pl.DataFrame) -> np.ndarray:
        """The arms' chances and then their outcomes, side by side."""
        parts = [self.propensity(covariates)] if self.propensity else []
        return np.column_stack([*parts, *(outcome(covariates) for outcome in self.outcomes)])


def _covariates(inputs: pl.DataFrame) -> pl.DataFrame:
    named = [column.alias(column.name.removeprefix(_PREFIX)) for column in inputs if column.name.startswith(_PREFIX)]
    return pl.DataFrame(named)


def _check_request(request: Mapping[str, Any], estimators: Mapping[str, Any]) -> None:
    for name, estimator in estimators.items():
        if isinstance(estimator, type):
            raise TypeError(f"{name} must be an estimator, such as {estimator.__name__}(), and not its class")
    # A row has room for one prediction from each model.
    if request.get("repeats", 1) != 1:
        raise ValueError("Your own estimators cannot be used with repeats. Compare fits with different seeds instead")
    if request.get("frequency") is not None:
        raise ValueError("Your own estimators cannot be used with frequency. Give each person a row instead")
    if request.get("survival") is not None and _OUTCOME in estimators:
        raise ValueError("Your own outcome_model cannot be used with survival, since censoring hides the outcomes")
    if not request["covariates"]:
        raise ValueError("Your own estimators need at least one covariate")


@dataclass
class OwnModels:
    """`request` is the fit's, without the `estimators`, which are by the field that they were given as."""

    transport: Transport
    request: dict[str, Any]
    estimators: dict[str, Any]
    # The dataset that the user fitted, as the API describes it. The fit's own is a copy of it.
    source: dict[str, Any]
    _levels: dict[str, pl.Series] = field(default_factory=dict)
    _arms: list[str] = field(default_factory=list)
    _folds: list[_FoldModels] = field(default_factory=list)

    def _inputs(self, **query: str) -> pl.DataFrame:
        response = self.transport.send("POST", "fits/inputs", with_column_names(self.request), params=query)
        return pl.read_parquet(BytesIO(response.content))

    def _train(self, rows: pl.DataFrame) -> _FoldModels:
        propensity, outcomes = None, []
        if _PROPENSITY in self.estimators:
            propensity = train_propensity(self.estimators[_PROPENSITY], rows, _covariates(rows))
        if _OUTCOME in self.estimators:
            observed = rows.drop_nulls("outcome")
            for arm in self._arms:
                own = observed.filter(arm=arm)
                # An arm with no rows here borrows everyone's.
                own = observed if own.is_empty() else own
                outcomes.append(train_outcome(self.estimators[_OUTCOME], own, _covariates(own)))
        return _FoldModels(propensity, outcomes)

    def _column_names(self) -> dict[str, dict[str, str]]:
        """For each model, each arm's column. Arms go by number, since a level may not make a tidy name."""
        stems = {_PROPENSITY: OWN_PROPENSITY, _OUTCOME: "own_outcome"}
        return {
            model: {arm: f"{stem}_{number}" for number, arm in enumerate(self._arms)}
            for model, stem in stems.items()
            if model in self.estimators
        }

    def _as_table(self, predictions: np.ndarray) -> pl.DataFrame:
        names = [name for by_arm in self._column_names().values() for name in by_arm.values()]
        table = pl.DataFrame(predictions, schema=names, orient="row").fill_nan(None)
        return table.with_columns(row=np.arange(len(table)))

    def cross_fit(self) -> pl.DataFrame:
        """Trains the models, and gives each row's out-of-fold predictions. Rows outside the study have none."""
        _check_request(self.request, self.estimators)
        inputs = self._inputs()
        self._levels = {column.name: column.unique() for column in _covariates(inputs) if column.dtype == pl.String}
        self._arms = arms_of(inputs["arm"])
        predictions = np.full((self.source["rows"], len(self._arms) * len(self.estimators)), np.nan)
        for fold in inputs["fold"].unique().sort():
            held, others = inputs.filter(fold=fold), inputs.filter(pl.col("fold") != fold)
            self._folds.append(self._train(held if others.is_empty() else others))
            predictions[held["row"].to_numpy()] = self._folds[-1].predict(_covariates(held))
        if not np.isfinite(predictions[inputs["row"].to_numpy()]).all():
            raise ValueError("Your estimators gave predictions that are not finite numbers")
        return self._as_table(predictions)

    def as_fields(self) -> dict[str, Any]:
        """The fit's fields that name the columns of predictions."""
        return {model: {"type": "arm_columns", "columns": by_arm} for model, by_arm in self._column_names().items()}

    @property
    def has_propensity(self) -> bool:
        return _PROPENSITY in self.estimators

    def _new_covariates(self, dataset_id: str) -> pl.DataFrame:
        covariates = _covariates(self._inputs(new_rows=dataset_id))
        for name, known in self._levels.items():
            unseen = covariates[name].drop_nulls().filter(~covariates[name].drop_nulls().is_in(known.implode()))
            if len(unseen):
                message = f"'{name}' has levels that your models never saw, such as '{unseen[0]}'. Check the spelling."
                warn([OddshiftWarning("unseen_level", message)])
        return covariates

    def for_scoring(self, dataset_id: str) -> pl.DataFrame:
        """New rows' predictions: the mean of the folds' models, as with the server's own."""
        covariates = self._new_covariates(dataset_id)
        return self._as_table(np.mean([models.predict(covariates) for models in self._folds], axis=0))

    def for_a_target(self, dataset_id: str) -> pl.DataFrame:
        """Each row's from one fold's models, as the study's are. A smoother mean would tell the two tables apart."""
        covariates = self._new_covariates(dataset_id)
        by_fold = np.array([models.predict(covariates) for models in self._folds])
        fold = np.random.default_rng(0).integers(len(by_fold), size=len(covariates))
        return self._as_table(by_fold[fold, np.arange(len(covariates))])
