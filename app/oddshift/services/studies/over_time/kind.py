"""A study over time: how it is checked and trained."""

from dataclasses import asdict, dataclass, replace

from oddshift.nuisance.checks.periods import review_panel
from oddshift.nuisance.crossfit import FoldModel
from oddshift.nuisance.over_time.pooled import PanelStudy
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.diagnostics import PeriodDiagnostics
from oddshift.schemas.fits import Fit, FitResult
from oddshift.schemas.over_time import OverTime
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.models import load_models
from oddshift.services.fits.offer import offered_rows
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.ordering import people_in_content_order
from oddshift.services.fits.selection import Role
from oddshift.services.studies.interface import FitReview, StudyKind, TrainedPart, Training
from oddshift.services.studies.over_time.carried import SubjectTable
from oddshift.services.studies.over_time.competing import read_causes
from oddshift.services.studies.over_time.opened import PanelFit
from oddshift.services.studies.over_time.select import PanelRows, select_panel
from oddshift.services.studies.over_time.study import load_panel_study, supplying_rows
from oddshift.services.studies.over_time.wide import as_long
from oddshift.services.studies.over_time.wide_signs import refuse_later_baselines, wide_warnings
from oddshift.storage.artifacts import ArtifactStore
from oddshift.storage.fit_files import FitFiles, FittedRows, FoldPart


@dataclass(frozen=True)
class _PanelTraining(Training):
    selected: PanelRows
    panel_study: PanelStudy

    def train(self, part: FoldPart) -> TrainedPart:
        """Also trains the models of dropout."""
        chances = self.panel_study.fit_dropout(self.folds[part.repeat], part.repeat, part.fold)
        return replace(super().train(part), further=chances)

    def save(self, part: FoldPart, trained: TrainedPart) -> None:
        assert trained.further is not None
        self.files.save_dropout(part, trained.further)
        super().save(part, trained)

    def finish(self, models: list[FoldModel]) -> FitReview:
        layout = self.selected.layout
        fitted = self.panel_study.complete(self.folds, models, self.out_of_fold(), self.files.load_dropout)
        findings, periods, warnings = review_panel(self.panel_study, fitted)
        self.files.save_rows(FittedRows(self.selected.rows, self.folds, fitted.sample.with_error(findings.error)))
        self.files.save_panel(fitted, layout.opening)

        timed = [PeriodDiagnostics(time=time, **asdict(own)) for time, own in zip(layout.times, periods, strict=True)]
        fields = {
            "subjects": layout.panel.subjects,
            "outcome_per_subject": layout.is_per_subject,
            "carried_forward": self.selected.carried_forward,
            "has_fixed_effects": bool(self.panel_study.asked.fixed_effects),
        }
        return FitReview(findings, warnings, timed, fields)


@dataclass(frozen=True)
class ThroughTime(StudyKind):
    asked: OverTime

    meets = PanelFit.meets
    evaluation_trains_models = True
    further_tables = ("periods.parquet",)

    def column_names(self, dataset: Dataset) -> list[str]:
        """A wide table's variables have names of their own."""
        return list(dict.fromkeys([*super().column_names(dataset), *(self.asked.columns or ())]))

    def rows_with_predictions(self, result: FitResult) -> int:
        """A row that only gives history or an outcome is used without having any."""
        return sum(period.at_risk for period in result.diagnostics.periods)

    def _select(self, table: SubjectTable) -> PanelRows:
        refuse_later_baselines(self.asked, self.request.covariates)
        roles = [Role("/over_time/subject", self.asked.subject, "the subject")]
        if self.asked.time not in self.request.covariates:
            roles.append(Role("/over_time/time", self.asked.time, "the time"))
        offer = offered_rows(
            table, self.request, self.meets, roles, lambda _: read_causes(table, self.request, self.asked)
        )
        return select_panel(table, self.request, self.asked, offer)

    def check(self, table: StoredTable) -> int:
        table = SubjectTable.of(as_long(table, self.asked), self.request)
        selected = self._select(table)
        table.at(selected.rows).check_magnitudes(self.request.covariates)
        supplying = table.at(supplying_rows(selected.rows, selected.layout.panel))
        load_models(supplying, self.request, selected.arms, selected.observations)
        return len(selected.rows)

    def training(self, table: StoredTable, files: FitFiles) -> Training:
        stored, table = table, SubjectTable.of(as_long(table, self.asked), self.request)
        selected = self._select(table)
        selected.warnings.extend(wide_warnings(stored, self.request, self.asked, selected.arms))
        first_rows = table.at(selected.rows[selected.layout.panel.spans[0]])
        selected = selected.with_subjects_in(people_in_content_order(first_rows, self.request))
        layout = selected.layout
        panel_study = load_panel_study(
            table, self.request, selected.arms, selected.rows, selected.observations, layout.panel, layout.opening
        )
        return _PanelTraining(self.request, files, selected, panel_study.study, panel_study)

    def open(self, store: ArtifactStore, fit: Fit, dataset: Dataset) -> OpenFit:
        return PanelFit(store, fit, dataset, self.asked)
