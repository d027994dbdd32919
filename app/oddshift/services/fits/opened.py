"""A finished fit, with what it has stored."""

from dataclasses import dataclass
from functools import cached_property

from oddshift.nuisance.crossfit import FoldModel
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.fits import Fit
from oddshift.services.datasets.table import StoredTable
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

    @cached_property
    def files(self) -> FitFiles:
        return FitFiles(self.store, self.fit.id)

    @cached_property
    def fitted(self) -> FittedRows:
        return self.files.load_rows()

    @cached_property
    def table(self) -> StoredTable:
        """The dataset's columns, for the rows that the fit used."""
        return StoredTable(self.store, self.dataset, self.fitted.rows)

    @property
    def parts(self) -> list[tuple[int, ...]]:
        """Each (repeat, fold)."""
        return [(repeat, fold) for repeat in range(self.fit.repeats) for fold in range(self.fit.folds)]

    def models(self) -> list[FoldModel]:
        return [self.files.load_model(*part) for part in self.parts]


def open_fit(context: Context, fit_id: str, pointer: str | None = None) -> OpenFit:
    fit = find(context, FITS, fit_id, pointer)
    jobs.require_success(fit, "fit", pointer)
    return OpenFit(context.store, fit, find(context, DATASETS, fit.dataset_id))
