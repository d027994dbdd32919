"""Submitting fits, and opening finished ones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Floats
from oddshift.estimation.sample import Observations
from oddshift.nuisance import settings
from oddshift.nuisance.crossfit import FoldModel, Study
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.fits import Fit, FitRequest, LearnedModel, OutcomeColumns, PropensityColumn
from oddshift.services import job_records
from oddshift.services.context import Context
from oddshift.services.records import DATASETS, FITS, find
from oddshift.services.stored_table import StoredTable
from oddshift.services.study_design import select_rows
from oddshift.settings import Settings
from oddshift.storage.artifacts import ArtifactStore
from oddshift.storage.fit_files import FitFiles, FittedRows

_LEARNERS: dict[str, type[settings.Learner]] = {
    "auto": settings.Auto,
    "linear": settings.Linear,
    "xgboost": settings.Boosting,
    "forest": settings.Forest,
}


def check_propensity(name: str, values: Floats, pointer: str) -> Floats:
    if values.min() < 0 or values.max() > 1:
        percentage = (
            " It looks like a percentage: divide it by 100." if 0 <= values.min() <= values.max() <= 100 else ""
        )
        raise InvalidInputError(
            "invalid_propensity",
            f"The propensity '{name}' must lie between 0 and 1, and runs from {values.min():g} to {values.max():g}."
            + percentage,
            pointer,
        )
    return values


def _learner(
    table: StoredTable, model: LearnedModel | PropensityColumn | OutcomeColumns
) -> settings.Learner | settings.Supplied:
    if isinstance(model, PropensityColumn):
        pointer = "/propensity_model/column"
        return settings.Supplied((check_propensity(model.column, table.numbers(model.column, pointer, True), pointer),))
    if isinstance(model, OutcomeColumns):
        arms = ("control", "treated")
        return settings.Supplied(
            tuple(table.numbers(getattr(model, arm), f"/outcome_model/{arm}", True) for arm in arms)
        )
    return _LEARNERS[model.type](**model.model_dump(exclude={"type"}))


def load_study(table: StoredTable, request: FitRequest, observations: Observations) -> Study:
    """`table` is already cut down to the rows of `observations`."""
    learners = _learner(table, request.propensity_model), _learner(table, request.outcome_model)
    return Study(table.frame(request.covariates, request.categorical), observations, *learners, request.seed).grouped()


def parts_to_spread(server: Settings, request: FitRequest, rows: int) -> int:
    """0 for a fit that runs in one piece. Many folds count as more rows, since they would hold a slot as long."""
    parts = request.folds * request.repeats
    return parts if parts > 1 and rows * max(1, parts / 5) >= server.spread_rows else 0


def submit_fit(context: Context, request: FitRequest, idempotency_key: str | None) -> Fit:
    def check() -> tuple[FitRequest, int]:
        dataset = find(context, DATASETS, request.dataset_id, "/dataset_id")
        rows = select_rows(StoredTable(context.store, dataset), request).rows
        table = StoredTable(context.store, dataset, rows)
        table.check_magnitudes(request.covariates)
        for model in (request.propensity_model, request.outcome_model):
            _learner(table, model)
        return request, parts_to_spread(context.settings, request, len(rows))

    return job_records.submit(context, FITS, idempotency_key, request, check)


@dataclass(frozen=True)
class OpenFit:
    """A fit with its dataset. Its files are read when first needed."""

    store: ArtifactStore
    fit: Fit
    dataset: Dataset

    @cached_property
    def files(self) -> FitFiles:
        return FitFiles(self.store, self.fit.id)

    @cached_property
    def fitted(self) -> FittedRows:
        return self.files.load_rows()

    @cached_property
    def table(self) -> StoredTable:
        """The dataset's columns, for the rows that the fit used."""
        return StoredTable(self.store, self.dataset, self.fitted.rows)

    @property
    def parts(self) -> list[tuple[int, ...]]:
        """Each (repeat, fold)."""
        return [(repeat, fold) for repeat in range(self.fit.repeats) for fold in range(self.fit.folds)]

    def models(self) -> list[FoldModel]:
        return [self.files.load_model(*part) for part in self.parts]


def open_fit(context: Context, fit_id: str, pointer: str | None = None) -> OpenFit:
    fit = find(context, FITS, fit_id, pointer)
    job_records.require_success(fit, "fit", pointer)
    return OpenFit(context.store, fit, find(context, DATASETS, fit.dataset_id))


def nuisance_table(context: Context, fit_id: str) -> pl.DataFrame:
    """One line for each row used, and for each repeat where there are several."""
    fitted = open_fit(context, fit_id).fitted
    nuisances, repeats = fitted.sample.nuisances, len(fitted.folds)
    columns = {
        "row": np.tile(fitted.rows, repeats),
        "fold": fitted.folds,
        "propensity": nuisances.propensity,
        "mu0": nuisances.mu0,
        "mu1": nuisances.mu1,
        "observed": nuisances.observed,
        "repeat": np.repeat(np.arange(repeats), len(fitted.rows)) if repeats > 1 else None,
    }
    return pl.DataFrame({name: values.ravel() for name, values in columns.items() if values is not None})
