"""The computation of a fit. Each fold is stored as it ends, so a rerun redoes only the rest."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.sample import Sample
from oddshift.notices import Notice, listed
from oddshift.nuisance.checks.periods import review_panel
from oddshift.nuisance.checks.review import Findings, review
from oddshift.nuisance.crossfit import FoldModel, Study, assemble, fit_without, settle
from oddshift.nuisance.over_time.pooled import DROPOUT_CHANCES, PanelStudy
from oddshift.schemas.diagnostics import ArmDiagnostics, ChosenModels, Diagnostics, PeriodDiagnostics
from oddshift.schemas.fits import FitResult
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.models import load_study
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.ordering import in_content_order
from oddshift.services.fits.rows import select_rows, study_table
from oddshift.services.fits.selection import StudyRows
from oddshift.services.fits.task import Progress, Task
from oddshift.services.studies.one_time.lookalike import panel_warnings
from oddshift.services.studies.over_time.study import load_panel_study
from oddshift.storage.fit_files import FittedRows

# The share of a fit's progress bar that training the folds takes.
TRAINING_SHARE = 0.9
# These end the keys of a part's predictions and of its chances of dropout. Earlier formats dealt the rows into other
# folds and used lower numbers, so the parts that they left of an unfinished fit are not used.
_PREDICTIONS, _DROPOUT = 3, 4


@dataclass(frozen=True)
class _Prepared:
    opened: OpenFit
    selected: StudyRows
    study: Study
    folds: Ints
    over_time: PanelStudy | None

    def unsaved(self, parts: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
        return [key[:2] for key in self.opened.files.unsaved("parts", [(*part, _PREDICTIONS) for part in parts])]

    def train(self, part: tuple[int, ...]) -> None:
        repeat, fold = part
        model, predictions = fit_without(self.study, self.folds[repeat], (fold,), repeat)
        self.opened.files.save_model(repeat, fold, model)
        if self.over_time:
            chances = self.over_time.fit_dropout(self.folds[repeat], repeat, fold)
            self.opened.files.save_predictions("parts", (*part, _DROPOUT), chances, DROPOUT_CHANCES)
        self.opened.files.save_predictions("parts", (*part, _PREDICTIONS), predictions)

    def _load(self, kind: int, repeat: int, fold: int) -> Floats:
        return self.opened.files.load_predictions("parts", (repeat, fold, kind))

    def finish(self, models: list[FoldModel]) -> tuple[Findings, list[PeriodDiagnostics], list[Notice]]:
        """Stores the rows with their predictions, and checks them."""
        files, rows, layout = self.opened.files, self.selected.rows, self.selected.layout
        nuisances = assemble(self.folds, partial(self._load, _PREDICTIONS), self.study.observations)
        if self.over_time is None or layout is None:
            sample = Sample(self.study.observations, settle(self.study, models, nuisances))
            files.save_rows(FittedRows(rows, self.folds, sample))
            findings, warnings = review(self.study, sample)
            table = StoredTable(self.opened.store, self.opened.dataset, rows)
            return findings, [], [*warnings, *panel_warnings(table, self.opened.fit)]
        fitted = self.over_time.complete(self.folds, models, nuisances, partial(self._load, _DROPOUT))
        files.save_rows(FittedRows(rows, self.folds, fitted.sample))
        files.save_panel(fitted, layout.opening)
        findings, periods, warnings = review_panel(self.over_time, fitted)
        timed = zip(layout.times, periods, strict=True)
        return findings, [PeriodDiagnostics(time=time, **asdict(period)) for time, period in timed], warnings


def _prepare(opened: OpenFit) -> _Prepared:
    fit = opened.fit
    table = study_table(StoredTable(opened.store, opened.dataset), fit)
    selected = in_content_order(table, fit, select_rows(table, fit))
    rows, seen, layout = selected.rows, selected.observations, selected.layout
    if layout is None:
        over_time, study = None, load_study(table.at(rows), fit, selected.arms, seen)
    else:
        over_time = load_panel_study(table, fit, selected.arms, rows, seen, layout.panel, layout.opening)
        study = over_time.study
    return _Prepared(opened, selected, study, study.folds(fit.folds, fit.repeats), over_time)


def compute_part(task: Task, index: int, progress: Progress) -> None:
    prepared = _prepare(task.open())
    for part in prepared.unsaved([prepared.opened.parts[index]]):
        prepared.train(part)


def _chosen(part: tuple[int, ...], model: FoldModel) -> ChosenModels:
    return ChosenModels(
        repeat=part[0],
        fold=part[1],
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
        )
    dated = [
        column.name for column in opened.dataset.columns if column.type == "date" and column.name in fit.covariates
    ]
    if dated := [name for name in dated if name not in fit.categorical]:
        yield Notice("date_covariate", f"{listed(dated)}: used as days since 1970-01-01. Write policies in that unit.")


def compute_fit(task: Task, progress: Progress) -> dict[str, Any]:
    opened = task.open()
    prepared = _prepare(opened)
    selected, study = prepared.selected, prepared.study
    remaining, total = prepared.unsaved(opened.parts), len(opened.parts)

    def report(finished: int) -> None:
        finished += total - len(remaining)
        progress(TRAINING_SHARE * finished / total, f"{finished} of {total} folds fitted")

    report(0)
    task.for_each(remaining, prepared.train, report)

    progress(TRAINING_SHARE, "diagnostics")
    findings, periods, warnings = prepared.finish(models := opened.models())
    levels, clusters, layout = selected.arms.levels, selected.observations.clusters, selected.layout
    dropped = sum(each.rows for each in selected.left_out)
    return FitResult(
        rows_used=opened.dataset.rows - dropped,
        rows_dropped=dropped,
        clusters=None if clusters is None else int(clusters.max()),
        treated_level=", ".join(levels[1:]),
        control_level=levels[0],
        outcome_level=selected.offer.outcome_level,
        arms=list(levels) if selected.arms.named else None,
        people=study.observations.people if study.counted else None,
        subjects=None if layout is None else layout.panel.subjects,
        where=selected.offer.by_condition,
        left_out=selected.left_out,
        outcome_per_subject=layout is not None and layout.is_per_subject,
        carried_forward=selected.carried_forward,
        diagnostics=Diagnostics(
            **asdict(findings.overall),
            models=list(map(_chosen, opened.parts, models)),
            arms=[ArmDiagnostics(arm=arm, **asdict(own)) for arm, own in zip(levels, findings.by_arm, strict=False)],
            periods=periods,
        ),
        warnings=[*warnings, *selected.warnings, *_request_warnings(opened)],
    ).model_dump(mode="json")
