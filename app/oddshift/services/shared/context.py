"""What a service function works with, and the one interface through which it reaches the job system."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import sqlalchemy as sa

from oddshift.settings import Settings
from oddshift.storage.artifacts import ArtifactStore
from oddshift.storage.leases import Leases

T = TypeVar("T")


class Compute(Protocol):
    def enqueue(self, connection: sa.Connection, job_id: str, workspace: str, parts: int) -> None:
        """Queues a job in the transaction that creates its row. With `parts`, they are spread over the workers.

        For a job that goes in stages, `parts` is `IN_STAGES`.
        """

    def isolated(self, function: Callable[..., T], *arguments: Any, wanted: Callable[[], bool]) -> T:
        """Calls a module-level function in a child process, which is killed once it is no longer `wanted`."""


@dataclass(frozen=True)
class Context:
    """One workspace's view of the service. `wanted` turns false once the request's client has gone."""

    settings: Settings
    database: sa.Engine
    store: ArtifactStore
    compute: Compute
    leases: Leases
    workspace: str
    wanted: Callable[[], bool] = lambda: True
