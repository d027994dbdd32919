"""What a kind of study must provide.

A `StudyKind` checks a request and starts a `Training`, which fits the folds and reviews them. Once the fit has
succeeded, it opens as that kind's own `OpenFit`, which gives policies their values.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.sample import Nuisances
from oddshift.notices import Notice
from oddshift.nuisance.checks.review import FitDiagnostics
from oddshift.nuisance.crossfit import FoldModel, Study, assemble, fit_without
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.diagnostics import Diagnostics, PeriodDiagnostics
from oddshift.schemas.fits import Fit, FitRequest, FitResult
from oddshift.schemas.survival import FollowUpDiagnostics
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.selection import Reading, Role, StudyRows
from oddshift.services.support import Need
from oddshift.storage.artifacts import ArtifactStore
from oddshift.storage.fit_files import FitFiles, FoldPart


@dataclass(frozen=True)
class FitReview:
    """What the checks of a trained fit found. `fields` are those of its result that only this kind of study has."""

    findings: FitDiagnostics
    warnings: list[Notice]
    periods: list[PeriodDiagnostics] = field(default_factory=list)
    fields: dict[str, Any] = field(default_factory=dict)
    survival: FollowUpDiagnostics | None = None


@dataclass(frozen=True)
class TrainedPart:
    """The models trained without one fold, and their predictions for it. `further` are those of any other models."""

    model: FoldModel
    predictions: Floats
    further: Floats | None = None


@dataclass(frozen=True)
class Training(ABC):
    """A fit's rows and learners. Each part is stored as it ends, so a rerun trains only the rest."""

    request: FitRequest
    files: FitFiles
    selected: StudyRows
    study: Study

    @cached_property
    def folds(self) -> Ints:
        """Each row's fold, of shape (repeats, rows)."""
        return self.study.folds(self.request.folds, self.request.repeats)

    def train(self, part: FoldPart) -> TrainedPart:
        """Trains the models without one fold. It may run in a copy of the process, so it reads and writes no file."""
        return TrainedPart(*fit_without(self.study, self.folds[part.repeat], (part.fold,), part.repeat))

    def save(self, part: FoldPart, trained: TrainedPart) -> None:
        """Stores a part, which marks it as done."""
        self.files.save_model(part.repeat, part.fold, trained.model)
        self.files.save_part(part, trained.predictions)

    def out_of_fold(self) -> Nuisances:
        """Every row's predictions, once all the parts are trained."""
        return assemble(
            self.folds, lambda repeat, fold: self.files.load_part(FoldPart(repeat, fold)), self.study.observations
        )

    @abstractmethod
    def finish(self, models: list[FoldModel]) -> FitReview:
        """Stores the rows with their predictions, and checks the data and the models."""


@dataclass(frozen=True)
class StudyKind(ABC):
    request: FitRequest

    # The needs of `services.support` that it meets.
    meets: ClassVar[frozenset[Need]]
    # Whether its evaluations train models of their own, and so are always jobs.
    evaluation_trains_models: ClassVar[bool] = False
    # The files that it stores beside rows.parquet, each with the same number of lines.
    further_tables: ClassVar[tuple[str, ...]] = ()

    def column_names(self, dataset: Dataset) -> list[str]:
        """Those that the request may name."""
        return [column.name for column in dataset.columns]

    def rows_with_predictions(self, result: FitResult) -> int:
        """How many of the dataset's rows a finished fit has stored."""
        return result.rows_used

    def further_files(self, files: FitFiles, result: FitResult) -> Iterator[tuple[str, Callable[[], object]]]:
        """The name of anything else that it stores, and a function that opens it."""
        return iter(())

    @abstractmethod
    def check(self, table: StoredTable) -> int:
        """Raises whatever is wrong with the request and its dataset, and returns how many rows the study has."""

    @abstractmethod
    def training(self, table: StoredTable, files: FitFiles) -> Training:
        """Selects the study's rows, and puts them in an order that follows from their contents."""

    @abstractmethod
    def open(self, store: ArtifactStore, fit: Fit, dataset: Dataset) -> OpenFit:
        """The fit, whose files are read when they are first needed."""


class ShardableKind(StudyKind):
    """One with a row for each person, whose models can be trained on a sample and then predict a shard at a time."""

    def further_roles(self) -> list[Role]:
        """The columns, beside the outcome's, that say how a person fared."""
        return []

    @abstractmethod
    def reads_outcome_by_level(self, table: StoredTable) -> bool:
        """Whether the outcome's levels, and not its amounts, are what matters."""

    @abstractmethod
    def leaves_out_blank_outcomes(self) -> bool:
        """Whether a blank there is sure to leave its row out."""

    @abstractmethod
    def read_as_fitted(self, table: StoredTable, fitted: FitResult, rows: Ints) -> Reading:
        """A shard's outcomes, read as the sample's were. `rows` are those on offer."""

    def completed(self, shard: "ShardToPredict") -> tuple[Study, Floats | None]:
        """Applies and stores any models of its own. Returns the study to value, and counts that add up over shards."""
        return shard.study, None

    def recounted(self, diagnostics: Diagnostics, counts: Sequence[Floats]) -> Diagnostics:
        """The sample's diagnostics, with each shard's counts in place of its own."""
        return diagnostics


@dataclass(frozen=True)
class ShardToPredict:
    """`rows` are those that it uses, and the others are of them. `fitted` is the result of the sample's fit."""

    fitted: FitResult
    files: FitFiles
    reading: Reading
    rows: Ints
    study: Study
    folds: Ints
