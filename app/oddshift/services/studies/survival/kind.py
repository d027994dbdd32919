"""A study of time to an event: how it is checked and trained."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from oddshift.estimation.sample import Sample
from oddshift.nuisance.checks.review import review
from oddshift.nuisance.crossfit import FoldModel, finish_predictions
from oddshift.nuisance.survival.crossfit import SurvivalStudy
from oddshift.nuisance.survival.hazards import HazardModels
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.fits import Fit, FitResult
from oddshift.schemas.survival import Survival
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.models import load_models, load_study
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.other_outcomes import read_other_outcomes
from oddshift.services.studies.interface import FitReview, StudyKind, TrainedPart, Training
from oddshift.services.studies.survival.opened import SurvivalFit
from oddshift.services.studies.survival.review import follow_up_diagnostics, follow_up_warnings
from oddshift.services.studies.survival.select import FollowedRows, select_followed, timed_outcome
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
class ToAnEvent(StudyKind):
    asked: Survival

    meets = SurvivalFit.meets

    def further_files(self, files: FitFiles, result: FitResult) -> Iterator[tuple[str, Callable[[], object]]]:
        yield "follow_up.parquet", files.load_follow_up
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
