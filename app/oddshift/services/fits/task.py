"""What a computation in a child process is given. It reads and writes artifacts, and never touches the database."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from oddshift.schemas.datasets import Dataset
from oddshift.schemas.fits import Fit
from oddshift.services.fits.opened import OpenFit
from oddshift.services.shared.side_by_side import Item, Result, side_by_side
from oddshift.services.studies.kinds import kind_of
from oddshift.storage.artifacts import ArtifactStore
from oddshift.storage.step_files import StepFiles

_CELLS_WORTH_SHARING = 20_000


@dataclass(frozen=True)
class Task:
    artifact_url: str
    fit: Fit
    dataset: Dataset
    threads: int
    # The job's own, where the computation is a job's.
    folder: str | None = None

    def open(self) -> OpenFit:
        return kind_of(self.fit).open(ArtifactStore(self.artifact_url, create=False), self.fit, self.dataset)

    def steps(self, store: ArtifactStore) -> StepFiles:
        assert self.folder is not None, "only a job has steps"
        return StepFiles(store, self.folder)

    def map(self, work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[tuple[Item, Result]]:
        """Trains models side by side, as `side_by_side` says. Each has one thread, so that changes no number."""
        is_small = self.dataset.rows * len(self.fit.covariates) <= _CELLS_WORTH_SHARING
        return side_by_side(work, items, 1 if is_small else self.threads)
