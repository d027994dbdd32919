"""A finished fit, with what it has stored."""

from dataclasses import dataclass, replace
from functools import cached_property

from oddshift.errors import InvalidInputError
from oddshift.estimation.panel import PanelSample
from oddshift.nuisance.crossfit import FoldModel
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.fits import Fit, FitResult
from oddshift.schemas.models import KnownPropensity, LoggedPropensity
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.arms import Arms, levels_of, names_in_messages
from oddshift.services.shared import jobs
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import DATASETS, FITS, find
from oddshift.services.studies.over_time.carried import SubjectTable
from oddshift.services.studies.over_time.layout import kind_of_panel
from oddshift.storage.artifacts import ArtifactStore
from oddshift.storage.fit_files import FitFiles, FittedRows


@dataclass(frozen=True)
class OpenFit:
    """A fit with its dataset. Its files are read when first needed."""

    store: ArtifactStore
    fit: Fit
    dataset: Dataset

    @property
    def result(self) -> FitResult:
        assert self.fit.result is not None, "the fit has not succeeded"
        return self.fit.result

    @cached_property
    def arms(self) -> Arms:
        treatment = next(column for column in self.dataset.columns if column.name == self.fit.treatment)
        return Arms(levels_of(self.result), treatment, named=self.fit.arms is not None)

    @cached_property
    def files(self) -> FitFiles:
        return FitFiles(self.store, self.fit.id)

    @cached_property
    def fitted(self) -> FittedRows:
        fitted = self.files.load_rows(names_in_messages(self.arms.levels))
        is_exact = isinstance(self.fit.propensity_model, KnownPropensity | LoggedPropensity)
        seen = replace(fitted.sample.observations, has_exact_chances=is_exact)
        return replace(fitted, sample=replace(fitted.sample, observations=seen))

    @cached_property
    def table(self) -> StoredTable:
        """The dataset's columns, for the rows that the fit used, and read as it read them."""
        table = StoredTable(self.store, self.dataset)
        if self.fit.over_time:
            table = SubjectTable.of(table, self.fit, set(self.fit.covariates) - set(self.result.carried_forward))
        return table.at(self.fitted.rows)

    @cached_property
    def over_time(self) -> PanelSample | None:
        if self.fit.over_time is None:
            return None
        return self.files.load_panel(self.fitted, kind_of_panel(self.fit.over_time, self.result.outcome_per_subject))

    @property
    def periods(self) -> int | None:
        """How many periods have a treatment."""
        return sum(period.has_treatment for period in self.result.diagnostics.periods) or None

    @property
    def decided_arms(self) -> list[int]:
        """Those that the covariates decide: everyone who took one was certain to."""
        diagnostics = self.result.diagnostics
        if diagnostics.arms:
            return [arm for arm, own in enumerate(diagnostics.arms) if own.overlap.quantiles[0] == 1]
        is_decided = diagnostics.overlap.treated.quantiles[0] == 1 and diagnostics.overlap.control.quantiles[-1] == 0
        return [0, 1] if is_decided else []

    @property
    def parts(self) -> list[tuple[int, ...]]:
        """Each (repeat, fold)."""
        return [(repeat, fold) for repeat in range(self.fit.repeats) for fold in range(self.fit.folds)]

    def models(self) -> list[FoldModel]:
        return [self.files.load_model(*part) for part in self.parts]


def refuse_on_log(opened: OpenFit, what: str, pointer: str) -> None:
    if isinstance(opened.fit.propensity_model, LoggedPropensity) and len(opened.arms) > 2:
        raise InvalidInputError(
            "needs_every_propensity",
            f"{what} needs each person's chance of every arm, and a logged propensity gives only that of the arm "
            "taken. Refit with arm_columns, or with a learned propensity_model.",
            pointer,
        )


def open_fit(context: Context, fit_id: str, pointer: str | None = None) -> OpenFit:
    fit = find(context, FITS, fit_id, pointer)
    jobs.require_success(fit, "fit", pointer)
    return OpenFit(context.store, fit, find(context, DATASETS, fit.dataset_id))
