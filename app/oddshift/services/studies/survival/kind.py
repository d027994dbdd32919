"""A study of time to an event: how it is checked and trained."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.sample import Sample
from oddshift.nuisance.checks.review import review
from oddshift.nuisance.crossfit import FoldModel, finish_predictions
from oddshift.nuisance.study import Study
from oddshift.nuisance.survival.crossfit import SurvivalStudy
from oddshift.nuisance.survival.hazards import HazardModels
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.diagnostics import Diagnostics
from oddshift.schemas.fits import Fit, FitResult
from oddshift.schemas.survival import Survival
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.models import load_models, load_study
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.other_outcomes import read_other_outcomes
from oddshift.services.fits.selection import Reading, Role
from oddshift.services.studies.interface import (
    FitReview,
    ShardableKind,
    ShardToPredict,
    TrainedPart,
    Training,
)
from oddshift.services.studies.survival.opened import SurvivalFit
from oddshift.services.studies.survival.review import (
    follow_up_counts,
    follow_up_diagnostics,
    follow_up_warnings,
    with_follow_up_counts,
)
from oddshift.services.studies.survival.select import (
    FollowedRows,
    FollowUpReading,
    read_follow_up_as_fitted,
    roles_of,
    select_followed,
    timed_outcome,
)
from oddshift.storage.artifacts import ArtifactStore
from oddshift.storage.fit_files import FitFiles, FittedRows, FoldPart


@dataclass(frozen=True)
class _PartWithHazards(TrainedPart):
    hazards: HazardModels | None = None


@dataclass(frozen=True)
class _SurvivalTraining(Training):
    asked: Survival
    followed: FollowedRows

    @property
    def _timed(self) -> SurvivalStudy:
        return SurvivalStudy(self.study, self.followed.follow_up.up_to(self.asked.horizon), timed_outcome(self.asked))

    def train(self, part: FoldPart) -> TrainedPart:
        trained = self._timed.fit_without(self.folds[part.repeat], part.fold, part.repeat)
        return _PartWithHazards(trained.model, trained.predictions, trained.transformed, trained.hazards)

    def save(self, part: FoldPart, trained: TrainedPart) -> None:
        assert isinstance(trained, _PartWithHazards) and trained.hazards and trained.further is not None
        self.files.save_hazards(part, trained.hazards)
        self.files.save_transformed(part, trained.further)
        super().save(part, trained)

    def finish(self, models: list[FoldModel]) -> FitReview:
        timed = self._timed
        transformed = timed.out_of_fold(self.folds, self.files.load_transformed)
        study = timed.as_ordinary(transformed)
        sample = Sample(study.observations, finish_predictions(study, models, self.out_of_fold(), self.folds))
        findings, warnings = review(study, sample, recorded=self.study.observations)
        self.files.save_rows(FittedRows(self.selected.rows, self.folds, sample.with_error(findings.error)))
        self.files.save_follow_up(self.followed.follow_up, transformed.uncensored)
        return FitReview(
            findings,
            [*follow_up_warnings(self.followed, self.asked, study, transformed), *warnings],
            fields={"has_fixed_effects": bool(study.fixed_effects), "has_copies": study.has_copies},
            survival=follow_up_diagnostics(self.followed, self.asked.horizon),
        )


@dataclass(frozen=True)
class ToAnEvent(ShardableKind):
    asked: Survival

    meets = SurvivalFit.meets
    further_tables = ("follow_up.parquet",)

    def further_files(self, files: FitFiles, result: FitResult) -> Iterator[tuple[str, Callable[[], object]]]:
        for chosen in result.diagnostics.models:
            part = FoldPart(chosen.repeat, chosen.fold)
            yield f"hazards/{part.repeat}-{part.fold}.json", partial(files.load_hazards, part)

    def check(self, table: StoredTable) -> int:
        selected = select_followed(table, self.request, self.asked, self.meets).selected
        used = table.at(selected.rows)
        used.check_magnitudes(self.request.covariates)
        load_models(used, self.request, selected.arms, selected.observations)
        read_other_outcomes(used, self.request, selected.observations)
        return len(selected.rows)

    def training(self, table: StoredTable, files: FitFiles) -> Training:
        followed = select_followed(table, self.request, self.asked, self.meets).in_content_order(table, self.request)
        selected = followed.selected
        study = load_study(table.at(selected.rows), self.request, selected.arms, selected.observations)
        return _SurvivalTraining(self.request, files, selected, study, self.asked, followed)

    def open(self, store: ArtifactStore, fit: Fit, dataset: Dataset) -> OpenFit:
        return SurvivalFit(store, fit, dataset, self.asked)

    def further_roles(self) -> list[Role]:
        return roles_of(self.request, self.asked)

    def reads_outcome_by_level(self, table: StoredTable) -> bool:
        return True

    def leaves_out_blank_outcomes(self) -> bool:
        # A blank status may mean censored.
        return False

    def read_as_fitted(self, table: StoredTable, fitted: FitResult, rows: Ints) -> Reading:
        return read_follow_up_as_fitted(table, self.request, self.asked, fitted, rows)

    def completed(self, shard: ShardToPredict) -> tuple[Study, Floats]:
        assert isinstance(shard.reading, FollowUpReading) and shard.fitted.diagnostics.survival is not None
        follow_up = shard.reading.follow_up[shard.rows]
        timed = SurvivalStudy(shard.study, follow_up.up_to(self.asked.horizon), timed_outcome(self.asked))

        def of_fold(repeat: int, fold: int) -> Floats:
            return timed.transformed_by(shard.files.load_hazards(FoldPart(repeat, fold)), shard.folds[repeat] == fold)

        transformed = timed.out_of_fold(shard.folds, of_fold)
        shard.files.save_follow_up(follow_up, transformed.uncensored)
        counts = follow_up_counts(follow_up, shard.study.observations, shard.fitted.diagnostics.survival)
        return timed.as_ordinary(transformed), counts

    def recounted(self, diagnostics: Diagnostics, counts: Sequence[Floats]) -> Diagnostics:
        assert diagnostics.survival is not None
        return diagnostics.model_copy(update={"survival": with_follow_up_counts(diagnostics.survival, counts)})
