"""A finished job's effects: for its own rows, and for new ones."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from oddshift.effects.model import mean_effect
from oddshift.estimation.columns import Bools, Column, Floats, Frame
from oddshift.notices import Notice, listed
from oddshift.schemas import common
from oddshift.schemas.effects import Effects, PredictionRequest
from oddshift.schemas.fits import FitResult
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.download import in_order_of_rows
from oddshift.services.scores import unfamiliar
from oddshift.services.scores.new_rows import NewRows
from oddshift.services.scores.predictor import Predictor
from oddshift.services.scores.study import FittedStudy
from oddshift.services.shared import jobs
from oddshift.services.shared.context import Context
from oddshift.services.shared.memory import require_room
from oddshift.services.shared.records import DATASETS, EFFECTS, find
from oddshift.services.studies.kinds import open_fit
from oddshift.storage.effect_files import EffectFiles

# Under this share of the study without overlap, new rows that cannot be checked are not warned of.
_FEW_WITHOUT_OVERLAP = 0.01
_NO_OVERLAP = "are like people who almost never had one of the two arms"
# These are about other parts of the job's result than its predictions.
_NOT_OF_PREDICTIONS = {"terms_left_out", "blanks_ranked_last", "ranking_reversed", "ranking_may_be_in_sample"}


@dataclass(frozen=True)
class NewEffects:
    effect: Floats
    extrapolated: Bools | None
    ids: pl.Series | None
    warnings: list[Notice]

    def as_table(self) -> pl.DataFrame:
        columns: dict[str, np.ndarray | pl.Series | None] = {"row": np.arange(len(self.effect)), "id": self.ids}
        columns |= {"effect": self.effect, "extrapolated": self.extrapolated}
        return pl.DataFrame({name: values for name, values in columns.items() if values is not None})


def finished_effects(context: Context, effects_id: str) -> Effects:
    job = find(context, EFFECTS, effects_id)
    jobs.require_success(job, EFFECTS.noun)
    return job


def _noise_warnings(job: Effects) -> Iterator[Notice]:
    if not job.is_varying:
        yield Notice(
            "effects_may_be_noise",
            "The study does not show that the effect varies, so differences between these predictions may be noise. "
            "The average is the safer figure.",
        )


def own_rows(context: Context, effects_id: str) -> tuple[Iterator[pl.DataFrame], list[Notice]]:
    """Each row's out-of-fold effect."""
    job = finished_effects(context, effects_id)
    opened, files = open_fit(context, job.fit_id), EffectFiles(context.store, job.id)
    return in_order_of_rows(opened, map(files.load_rows, shards_of_rows(opened.result))), list(_noise_warnings(job))


def shards_of_rows(fitted: FitResult) -> list[int | None]:
    """Those in which a job on this fit stores its rows. None stands for them all."""
    return list(range(fitted.sample.shards)) if fitted.sample and fitted.is_sampled else [None]


def _read(rows: NewRows, names: list[str], table: StoredTable, known: dict[str, list[str]]) -> Frame:
    def column(name: str) -> Column:
        is_category = table.columns[name].type == "category" or name in known
        return rows.categories(name, known.get(name, []), ()) if is_category else rows.numbers(name)

    return {name: column(name) for name in names}


def _lacks_overlap(study: FittedStudy, rows: NewRows, arm: int, floors: list[float]) -> Bools | None:
    """None where the rows do not give their chances of the two arms."""
    if not rows.names >= set(study.propensity_columns):
        return None
    frame = _read(rows, study.propensity_columns, study.table, study.known_levels)
    if (chances := Predictor(study, rows).propensities(frame)) is None:
        return None
    return (1 - chances.sum(axis=0) < floors[0]) | (chances[arm - 1] < floors[1])


def _overlap_warnings(job: Effects, study: FittedStudy, rows: NewRows) -> Iterator[Notice]:
    """For rows whose own overlap is not known."""
    assert job.result is not None
    if (share := job.result.population.share_without_overlap) > _FEW_WITHOUT_OVERLAP:
        absent = [name for name in study.propensity_columns if name not in rows.names]
        advice = f" Send {listed(absent)} too, to have such rows marked." if absent else ""
        message = f"{share:.0%} of the study's people {_NO_OVERLAP}. It cannot show the effects of any such rows here."
        yield Notice("effects_extrapolated", message + advice)


def _marked(reasons: dict[str, Bools | None], count: int) -> tuple[Bools, list[Notice]]:
    """The rows to which any reason applies, and a warning for each reason that does."""
    marked, warnings = np.zeros(count, dtype=bool), []
    for reason, rows in reasons.items():
        if rows is not None and rows.any():
            marked |= rows
            message = f"{rows.sum():,} of {count:,} rows {reason}, so the study cannot show their effects."
            warnings.append(Notice("effects_extrapolated", f"{message} They are marked as extrapolated."))
    return marked, warnings


def _inherited(warnings: list[common.Notice]) -> list[Notice]:
    return [Notice(each.code, each.message) for each in warnings if each.code not in _NOT_OF_PREDICTIONS]


def predict_effects(context: Context, effects_id: str, request: PredictionRequest) -> NewEffects:
    """The mean of the folds' models, for rows that are read as the study's were."""
    job = finished_effects(context, effects_id)
    assert job.result is not None
    opened, stored = open_fit(context, job.fit_id), EffectFiles(context.store, job.id).load_models()
    study = FittedStudy.of(opened)
    if request.dataset_id is None:
        rows = NewRows(request.rows or [], study.table, request.labelled, "/rows")
    else:
        table = StoredTable(context.store, find(context, DATASETS, request.dataset_id, "/dataset_id"))
        require_room(table.height, "Predicting effects", "/dataset_id", "Send the rows in parts.")
        rows = NewRows(table, study.table, request.labelled, "/dataset_id")

    rows.require(job.modifiers)
    encoders = [model.encoder for model in stored.by_fold]
    known = unfamiliar.known_levels_of(encoders, study.table)
    frame = _read(rows, job.modifiers, study.table, known)
    ranges = unfamiliar.ranges_of(encoders)
    lacking = _lacks_overlap(study, rows, opened.arms.number(job.arm, None), stored.floors)
    reasons = {
        _NO_OVERLAP: lacking,
        "have a modifier beyond those that the study has": unfamiliar.beyond_study(frame, ranges, study.table),
        "do not meet the fit's where": unfamiliar.outside_conditions(rows, opened.fit.where or [], study.table),
    }
    marked, of_marks = _marked(reasons, rows.count)
    of_unknown = list(_overlap_warnings(job, study, rows)) if lacking is None else []
    warnings = [
        *_noise_warnings(job),
        *of_marks,
        *of_unknown,
        *rows.warnings(job.modifiers),
        *unfamiliar.level_warnings(frame, known, "The model of the effect pools such levels."),
        *unfamiliar.range_warnings(frame, ranges),
        *unfamiliar.blank_warnings(frame, rows.count, study.table, "the predictions"),
        *_inherited(job.result.warnings),
    ]
    ids = None if request.id_column is None else rows.identifiers(request.id_column)
    effects = mean_effect(stored.by_fold, frame, rows.count)
    return NewEffects(effects, None if of_unknown else marked, ids, list(dict.fromkeys(warnings)))
