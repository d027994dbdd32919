"""A study at one time: how it is checked, trained and evaluated."""

from dataclasses import dataclass, replace
from functools import partial

from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.sample import Sample
from oddshift.estimation.summary import Evaluation
from oddshift.estimation.totals import RowScores
from oddshift.nuisance.checks.review import review
from oddshift.nuisance.crossfit import FoldModel, Study, finish_predictions
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.fits import Fit, FitResult
from oddshift.services.datasets.table import StoredTable
from oddshift.services.evaluations.inputs import Inputs
from oddshift.services.evaluations.target import TargetRows
from oddshift.services.evaluations.values import Values
from oddshift.services.fits.models import load_models, load_study
from oddshift.services.fits.offer import offered_rows, read_as_fitted
from oddshift.services.fits.opened import OpenFit, RefittableFit
from oddshift.services.fits.ordering import rows_in_content_order
from oddshift.services.fits.other_outcomes import read_other_outcomes
from oddshift.services.fits.selection import Reading, StudyRows
from oddshift.services.shared.progress import Progress
from oddshift.services.studies.interface import FitReview, ShardableKind, Training
from oddshift.services.studies.one_time.follow_up_sign import follow_up_warnings
from oddshift.services.studies.one_time.lookalike import panel_warnings
from oddshift.services.studies.one_time.rows import select_rows
from oddshift.services.support import Need
from oddshift.storage.artifacts import ArtifactStore
from oddshift.storage.fit_files import FitFiles, FittedRows


def _in_the_study(inputs: Inputs, opened: OpenFit) -> Values:
    request, sample, frame = inputs.request, inputs.sample, inputs.frame
    baseline, *others = policies = inputs.plan.policies
    scores = RowScores(sample, frame, baseline, request.estimator, request.propensity_floor)
    settings = frame, others, baseline, request.estimator, request.level, request.propensity_floor

    def of_other(name: str) -> Evaluation:
        return evaluate(
            replace(opened.other_samples[name], population=sample.population), *settings, simultaneous=False
        )

    return Values(
        samples=[sample],
        evaluate=partial(evaluate, sample, *settings),
        of_other=of_other,
        changes=lambda index: [scores(policies[index])],
        scores=lambda index: [scores.of_value(policies[index])],
        periods=[[] for _ in policies],
    )


def _in_a_target(inputs: Inputs, opened: OpenFit, target: TargetRows, progress: Progress) -> Values:
    policies = inputs.plan.policies
    transported, warnings = target.transport(inputs.sample, progress)
    of_each_sample = transported.row_scores()

    def changes(index: int) -> list[Floats]:
        return [scores(policies[index]) for scores in of_each_sample]

    def of_value(index: int) -> list[Floats]:
        return [scores.of_value(policies[index]) for scores in of_each_sample]

    def of_other(name: str) -> Evaluation:
        return transported.of_outcome(opened.other_samples[name], target.modelled(name)).evaluate(simultaneous=False)

    samples = [transported.study, transported.target]
    return Values(samples, transported.evaluate, changes, of_value, [[] for _ in policies], warnings, of_other=of_other)


class OneTimeFit(RefittableFit):
    meets = frozenset({Need.ONE_TIME, Need.WHOLE_OUTCOMES})

    def study_to_refit(self, covariates: list[str]) -> Study:
        request = self.fit.model_copy(update={"covariates": covariates})
        return load_study(self.table, request, self.arms, self.fitted.sample.observations)

    def values(self, inputs: Inputs, progress: Progress) -> Values:
        if inputs.target is None:
            return _in_the_study(inputs, self)
        return _in_a_target(inputs, self, inputs.target, progress)


@dataclass(frozen=True)
class _OneTimeTraining(Training):
    table: StoredTable

    def finish(self, models: list[FoldModel]) -> FitReview:
        nuisances = finish_predictions(self.study, models, self.out_of_fold(), self.folds)
        sample = Sample(self.study.observations, nuisances)
        findings, warnings = review(self.study, sample)
        self.files.save_rows(FittedRows(self.selected.rows, self.folds, sample.with_error(findings.error)))
        fields = {"has_fixed_effects": bool(self.study.fixed_effects), "has_copies": self.study.has_copies}
        # A panel's column of times could also pass for the length of follow-up.
        of_layout = list(panel_warnings(self.table, self.request))
        of_layout = of_layout or list(follow_up_warnings(self.table, self.request, self.study.observations))
        return FitReview(findings, [*warnings, *of_layout], fields=fields)


class AtOneTime(ShardableKind):
    meets = OneTimeFit.meets

    def _select(self, table: StoredTable) -> StudyRows:
        return select_rows(table, self.request, offered_rows(table, self.request, self.meets))

    def check(self, table: StoredTable) -> int:
        selected = self._select(table)
        used = table.at(selected.rows)
        used.check_magnitudes(self.request.covariates)
        load_models(used, self.request, selected.arms, selected.observations)
        read_other_outcomes(used, self.request, selected.observations)
        return len(selected.rows)

    def training(self, table: StoredTable, files: FitFiles) -> Training:
        selected = rows_in_content_order(table, self.request, self._select(table))
        used = table.at(selected.rows)
        study = load_study(used, self.request, selected.arms, selected.observations)
        return _OneTimeTraining(self.request, files, selected, study, used)

    def open(self, store: ArtifactStore, fit: Fit, dataset: Dataset) -> OpenFit:
        return OneTimeFit(store, fit, dataset)

    def reads_outcome_by_level(self, table: StoredTable) -> bool:
        return self.request.outcome_level is not None or table.columns[self.request.outcome].type == "category"

    def leaves_out_blank_outcomes(self) -> bool:
        return self.request.missing_outcome == "drop"

    def read_as_fitted(self, table: StoredTable, fitted: FitResult, rows: Ints) -> Reading:
        return Reading(read_as_fitted(table, self.request.outcome, fitted.outcome_level), fitted.outcome_level, [])
