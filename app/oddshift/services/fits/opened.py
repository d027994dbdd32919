"""A fit with what it has stored. Each kind of study has its own subclass."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from oddshift.estimation.columns import Frame, Ints, Selection
from oddshift.estimation.observations import Observations
from oddshift.estimation.sample import Sample
from oddshift.nuisance.crossfit import FoldModel, Study
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.fits import Fit, FitResult
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.arms import Arms, levels_of
from oddshift.services.fits.propensities import PropensitySource, source_of
from oddshift.services.fits.scopes import Scope, ShardScopes
from oddshift.services.shared.progress import Progress
from oddshift.services.support import Capabilities, Need
from oddshift.storage.artifacts import ArtifactStore
from oddshift.storage.fit_files import FitFiles, FittedRows, FoldPart

if TYPE_CHECKING:
    from oddshift.services.evaluations.inputs import Inputs
    from oddshift.services.evaluations.values import Values


@dataclass(frozen=True)
class OpenFit(ABC):
    """Its files are read when first needed. The defaults are those of a study with one row for each person.

    It is about every row of the fit, however they are stored, unless it is given a narrower `scope`.
    """

    store: ArtifactStore
    fit: Fit
    dataset: Dataset
    scope: Scope | None = field(default=None, kw_only=True)

    # The needs of `services.support` that this kind of study meets.
    meets: ClassVar[frozenset[Need]]

    @property
    def result(self) -> FitResult:
        assert self.fit.result is not None, "the fit has not succeeded"
        return self.fit.result

    @cached_property
    def _shard_scopes(self) -> ShardScopes | None:
        is_in_shards = self.scope is None and self.fit.result and self.fit.result.sample
        return ShardScopes(self.store, self.fit, self.dataset) if is_in_shards else None

    @cached_property
    def _scope(self) -> Scope:
        if self._shard_scopes:
            return self._shard_scopes.whole
        return self.scope or Scope(StoredTable(self.store, self.dataset), FitFiles(self.store, self.fit.id))

    @cached_property
    def sampled(self) -> Self:
        """The fit as if it had only the rows that its models were trained on, which for most fits are all."""
        return replace(self, scope=self._shard_scopes.sample) if self._shard_scopes else self

    @property
    def shard_count(self) -> int:
        return len(self._shard_scopes.layout.shards) if self._shard_scopes else 1

    def shard(self, index: int) -> Self:
        """The fit as if it had only one shard's rows. A fit that is not in shards is its own only one."""
        if (scopes := self._shard_scopes) is None:
            return self
        return replace(self, scope=scopes.shard(scopes.layout.shards[index]))

    def shards(self) -> Iterator[Self]:
        return map(self.shard, range(self.shard_count))

    @cached_property
    def whole_table(self) -> StoredTable:
        """Every row, with the columns that the request's names refer to."""
        return self._scope.table

    @cached_property
    def arms(self) -> Arms:
        treatment = self.whole_table.columns[self.fit.treatment]
        return Arms(levels_of(self.result), treatment, named=self.fit.arms is not None)

    @cached_property
    def propensity_source(self) -> PropensitySource:
        return source_of(self.fit)

    @property
    def capabilities(self) -> Capabilities:
        return Capabilities(self.meets | self.arms.meets | self.propensity_source.meets, len(self.arms))

    @cached_property
    def files(self) -> FitFiles:
        return self._scope.files

    def _rows_in(self, files: FitFiles) -> FittedRows:
        fitted = files.load_rows(self.arms.names)
        seen = replace(fitted.sample.observations, has_exact_chances=self.propensity_source.is_exact)
        return replace(fitted, sample=replace(fitted.sample, observations=seen, whole_shares=self._scope.arm_shares))

    @cached_property
    def fitted(self) -> FittedRows:
        """The rows that the fit used, with their folds and their out-of-fold predictions."""
        return self._rows_in(self.files)

    @cached_property
    def other_files(self) -> dict[str, FitFiles]:
        """Those of each other outcome."""
        return {name: self.files.of_other(index) for index, name in enumerate(self.fit.other_outcomes or ())}

    @cached_property
    def other_samples(self) -> dict[str, Sample]:
        """The same rows with each other outcome, and its predictions."""
        return {name: self._rows_in(files).sample for name, files in self.other_files.items()}

    @property
    def as_dealt(self) -> Observations:
        """The rows as they were dealt into folds: one by one, if the clusters are fixed effects."""
        seen = self.fitted.sample.observations
        return replace(seen, clusters=None) if self.result.has_fixed_effects else seen

    @cached_property
    def table(self) -> StoredTable:
        """The dataset's columns, for the rows that the fit used, and read as it read them."""
        return self.whole_table.at(self.fitted.rows)

    @property
    def parts(self) -> list[FoldPart]:
        return [FoldPart(repeat, fold) for repeat in range(self.fit.repeats) for fold in range(self.fit.folds)]

    def models(self, other_outcome: str | None = None) -> list[FoldModel]:
        """Those of each part in turn."""
        files = self.files if other_outcome is None else self.other_files[other_outcome]
        return [files.load_model(*part) for part in self.parts]

    @property
    def decided_arms(self) -> list[int]:
        return self.arms.decided(self.result.diagnostics)

    @property
    def periods(self) -> int:
        """How many periods have a treatment."""
        return sum(period.has_treatment for period in self.result.diagnostics.periods)

    def derived_columns(self) -> Frame:
        """Columns that are not in the dataset, but that a policy may read."""
        return {}

    def also_adjusted_for(self) -> set[str]:
        """The columns that the models saw, beside the covariates."""
        return set()

    @property
    def first_rows(self) -> Selection:
        """Among the fitted rows, each person's first. People are numbered in this order."""
        return slice(None)

    def observations_of(self, people: Ints) -> Observations:
        """All the rows of these people."""
        return self.fitted.sample.observations[people]

    @property
    def dataset_rows(self) -> Ints:
        """Each fitted row's position in the file that was uploaded."""
        positions = self._scope.positions
        return self.fitted.rows if positions is None else positions()[self.fitted.rows]

    def download_columns(self) -> dict[str, np.ndarray]:
        """What this kind of study adds to the download of its predictions."""
        return {}

    def download_order(self) -> Ints:
        """The fitted rows as the download lists them. They are stored in an order of their own."""
        return np.argsort(self.dataset_rows, kind="stable")

    @abstractmethod
    def values(self, inputs: "Inputs", progress: Progress) -> "Values":
        """Prepares an evaluation. It returns functions that value the policies, in everyone or in a subgroup."""


class RefittableFit(OpenFit):
    """A fit whose models can be trained again, as learning a policy and sensitivity's benchmarks need."""

    @abstractmethod
    def study_to_refit(self, covariates: list[str]) -> Study:
        """The fit's rows and settings, ready to be cross-fitted again on these covariates."""


def refittable(opened: OpenFit) -> RefittableFit:
    """For a fit whose support of an option that refits has been checked."""
    assert isinstance(opened, RefittableFit), "this kind of study offers an option that it cannot serve"
    return opened
