"""What a computation in a child process is given. It reads and writes artifacts, and never touches the database."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

from oddshift.schemas.datasets import Dataset
from oddshift.schemas.fits import Fit
from oddshift.services.fits.opened import OpenFit
from oddshift.services.studies.kinds import kind_of
from oddshift.storage.artifacts import ArtifactStore

T = TypeVar("T")


@dataclass(frozen=True)
class Task:
    artifact_url: str
    fit: Fit
    dataset: Dataset
    threads: int

    def open(self) -> OpenFit:
        return kind_of(self.fit).open(ArtifactStore(self.artifact_url, create=False), self.fit, self.dataset)

    def for_each(self, items: Sequence[T], work: Callable[[T], None], done: Callable[[int], None]) -> None:
        """Each model has one thread, so how many run side by side changes no number."""
        # Threads pay only where NumPy and XGBoost, which release the interpreter's lock, do most of the work.
        threads = self.threads if self.dataset.rows * len(self.fit.covariates) > 20_000 else 1
        with ThreadPoolExecutor(threads) as pool:
            for count, _ in enumerate(pool.map(work, items), 1):
                done(count)
