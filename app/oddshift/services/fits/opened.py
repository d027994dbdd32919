"""A finished fit, with what it has stored."""

from dataclasses import dataclass
from functools import cached_property

from oddshift.errors import InvalidInputError
from oddshift.estimation.panel import PanelSample
from oddshift.nuisance.crossfit import FoldModel
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.fits import Fit, FitResult
from oddshift.schemas.models import LoggedPropensity
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.arms import Arms, levels_of, names_in_messages
from oddshift.services.shared import jobs
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import DATASETS, FITS, find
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
        return self.files.load_rows(names_in_messages(self.arms.levels))

    @cached_property
    def table(self) -> StoredTable:
        """The dataset's columns, for the rows that the fit used."""
        return StoredTable(self.store, self.dataset, self.fitted.rows)

    @cached_property
    def over_time(self) -> PanelSample | None:
        return self.files.load_panel(self.fitted, self.fit.over_time.outcome) if self.fit.over_time else None

    @property
    def periods(self) -> int | None:
        return len(self.result.diagnostics.periods) or None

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
