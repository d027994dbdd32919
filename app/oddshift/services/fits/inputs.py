"""What a fit's models would be trained on, for users who train their own."""

import numpy as np
import polars as pl

from oddshift.estimation.columns import Categories, Column, Frame
from oddshift.schemas.fits import FitRequest
from oddshift.services.datasets.table import StoredTable
from oddshift.services.scores.new_rows import NewRows
from oddshift.services.shared.context import Context
from oddshift.services.shared.memory import require_room
from oddshift.services.shared.records import DATASETS, find
from oddshift.services.studies.kinds import kind_of
from oddshift.services.support import Capabilities, Option
from oddshift.storage.fit_files import FitFiles

# Before each covariate's name, which could otherwise be that of one of the table's own columns.
COVARIATE_PREFIX = "x:"


def _as_series(name: str, column: Column) -> pl.Series:
    if not isinstance(column, Categories):
        return pl.Series(name, column, nan_to_null=True)
    return pl.Series(name, column.levels, pl.String).gather(pl.Series(column.codes).replace(-1, None))


def _covariates(frame: Frame) -> list[pl.Series]:
    return [_as_series(COVARIATE_PREFIX + name, column) for name, column in frame.items()]


def _of_the_study(context: Context, request: FitRequest, table: StoredTable) -> pl.DataFrame:
    kind = kind_of(request)
    capabilities = Capabilities(kind.meets, len(request.arms or ()) or 2)
    capabilities.require(Option.OWN_MODELS, "/over_time")
    # Nothing is trained, so the files are never used.
    training = kind.training(table, FitFiles(context.store, ""))
    seen, levels = training.study.observations, training.selected.arms.levels
    columns = {
        "row": training.selected.rows,
        "fold": training.folds[0],
        "arm": pl.Series(levels, dtype=pl.Enum(levels)).gather(seen.taken),
        "outcome": pl.Series(seen.outcome, nan_to_null=True) if capabilities.allows(Option.OWN_OUTCOME_MODEL) else None,
        "weight": seen.weights,
        "cluster": training.study.for_training.clusters,
    }
    own = pl.DataFrame({name: column for name, column in columns.items() if column is not None})
    return own.hstack(_covariates(training.study.covariates)).sort("row", maintain_order=True)


def _of_new_rows(request: FitRequest, study: StoredTable, rows: NewRows) -> pl.DataFrame:
    rows.require(request.covariates)

    def read(name: str) -> Column:
        if study.describe(name, "/covariates").type != "category" and name not in request.categorical:
            return rows.numbers(name)
        own = study.frame([name], request.categorical)[name]
        assert isinstance(own, Categories)
        return rows.categories(name, own.levels, ())

    frame = {name: read(name) for name in request.covariates}
    return pl.DataFrame({"row": np.arange(rows.count)}).hstack(_covariates(frame))


def model_inputs(context: Context, request: FitRequest, new_rows_id: str | None) -> pl.DataFrame:
    """The rows that this fit would use, with their folds; or another dataset's covariates, read as the study's are."""
    study = StoredTable(context.store, find(context, DATASETS, request.dataset_id, "/dataset_id"))
    require_room(study.height, "Training your own models", "/dataset_id", "Put their predictions in the table.")
    if new_rows_id is None:
        return _of_the_study(context, request, study)
    table = StoredTable(context.store, find(context, DATASETS, new_rows_id, "/new_rows"))
    require_room(table.height, "Scoring with your own models", "/new_rows", "Score the rows in parts.")
    return _of_new_rows(request, study, NewRows(table, study, None, "/new_rows"))
