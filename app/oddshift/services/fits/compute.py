"""The computation of a fit: train each part that is not yet stored, review the whole, and describe it."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from oddshift import __version__
from oddshift.notices import Notice, Remedy, listed
from oddshift.nuisance.crossfit import FoldModel
from oddshift.schemas.diagnostics import ArmDiagnostics, ChosenModels, Diagnostics
from oddshift.schemas.fits import FitResult
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.other_outcomes import OtherOutcomes, TrainedOthers
from oddshift.services.fits.task import Task
from oddshift.services.shared.progress import Progress
from oddshift.services.studies.interface import FitReview, TrainedPart, Training
from oddshift.services.studies.kinds import kind_of
from oddshift.storage.fit_files import FoldPart

# The share of a fit's progress bar that training the folds takes.
TRAINING_SHARE = 0.9


class Parts:
    """Trains and stores a part's models for every outcome."""

    def __init__(self, opened: OpenFit, table: StoredTable, training: Training) -> None:
        self._opened, self.training = opened, training
        used = table.at(training.selected.rows)
        self.others = OtherOutcomes.read(opened.fit, opened.files, used, training.study, training.folds)

    @classmethod
    def of(cls, opened: OpenFit) -> "Parts":
        table = StoredTable(opened.store, opened.dataset)
        return cls(opened, table, kind_of(opened.fit).training(table, opened.files))

    def train(self, part: FoldPart) -> tuple[TrainedPart, TrainedOthers]:
        first = self.training.train(part)
        return first, self.others.train(part, first.model)

    def save(self, part: FoldPart, trained: tuple[TrainedPart, TrainedOthers]) -> None:
        first, others = trained
        self.others.save(part, others)
        self.training.save(part, first)

    def finish(self) -> FitResult:
        """Once every part is stored: stores the rows with their predictions, and describes the fit."""
        opened, models = self._opened, self._opened.models()
        result = _result(opened, self.training, models, self.training.finish(models))
        by_part = dict(zip(opened.parts, models, strict=True))
        result.other_outcomes = self.others.finish(self.training.selected.rows, by_part)
        result.warnings += [warning for other in result.other_outcomes.values() for warning in other.warnings]
        return result


def _chosen(part: FoldPart, model: FoldModel) -> ChosenModels:
    return ChosenModels(
        repeat=part.repeat,
        fold=part.fold,
        propensity=model.propensity.describe() if model.propensity else "supplied",
        outcome=" | ".join(regression.describe() for regression in model.outcome) or "supplied",
    )


def _request_warnings(opened: OpenFit) -> Iterator[Notice]:
    fit = opened.fit
    flexible = {"auto", "xgboost", "forest"} & {fit.propensity_model.type, fit.outcome_model.type}
    if fit.folds == 1 and flexible and fit.covariates:
        yield Notice(
            "no_cross_fitting",
            "With folds: 1 each row is predicted by a flexible model that was trained on it, so intervals may be too "
            "narrow and the losses flatter the models. Use 5 folds.",
            Remedy("/folds", 5),
        )
    if fit.survival and fit.survival.measure == "restricted_mean" and not fit.higher_is_better:
        yield Notice(
            "event_taken_as_good",
            "The measure is the time that is free of the event, and lower was said to be better, so a search will "
            "hasten the event. If the event is bad, set higher_is_better to true.",
            Remedy("/higher_is_better", True),
        )
    dated = [
        column.name
        for column in opened.whole_table.columns.values()
        if column.type == "date" and column.name in fit.covariates
    ]
    if dated := [name for name in dated if name not in fit.categorical]:
        yield Notice("date_covariate", f"{listed(dated)}: used as days since 1970-01-01. Write policies in that unit.")


def _result(opened: OpenFit, training: Training, models: list[FoldModel], review: FitReview) -> FitResult:
    selected, study = training.selected, training.study
    levels, clusters = selected.arms.levels, selected.observations.clusters
    dropped = sum(each.rows for each in selected.left_out)
    by_arm = zip(levels, review.findings.by_arm, strict=False)
    diagnostics = Diagnostics(
        **asdict(review.findings.overall),
        models=list(map(_chosen, opened.parts, models)),
        arms=[ArmDiagnostics(arm=level, **asdict(own)) for level, own in by_arm],
        periods=review.periods,
        survival=review.survival,
    )
    return FitResult(
        rows_used=opened.whole_table.height - dropped,
        rows_dropped=dropped,
        clusters=None if clusters is None else int(clusters.max()),
        treated_level=", ".join(levels[1:]),
        control_level=levels[0],
        outcome_level=selected.offer.reading.level,
        arms=list(levels) if selected.arms.named else None,
        people=study.observations.people if study.counted else None,
        where=selected.offer.by_condition,
        left_out=selected.left_out,
        version=__version__,
        diagnostics=diagnostics,
        warnings=[*review.warnings, *selected.warnings, *_request_warnings(opened)],
        **review.fields,
    )


def compute_part(task: Task, index: int, progress: Progress) -> None:
    """Trains one part of a fit that is spread over the workers, unless it is stored already."""
    opened = task.open()
    for part in opened.files.unsaved_parts([opened.parts[index]]):
        parts = Parts.of(opened)
        parts.save(part, parts.train(part))


def compute_fit(task: Task, progress: Progress) -> dict[str, Any]:
    """Returns the fit's result, as it is to be stored."""
    opened = task.open()
    parts = Parts.of(opened)
    remaining, total = opened.files.unsaved_parts(opened.parts), len(opened.parts)

    def report(finished: int) -> None:
        finished += total - len(remaining)
        progress(TRAINING_SHARE * finished / total, f"{finished} of {total} folds fitted")

    report(0)
    for finished, (part, trained) in enumerate(task.map(parts.train, remaining), 1):
        parts.save(part, trained)
        report(finished)

    progress(TRAINING_SHARE, "diagnostics")
    return parts.finish().model_dump(mode="json")
