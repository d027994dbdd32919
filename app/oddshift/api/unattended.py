"""Lets the reading of an upload go on once its client has left, as a proxy's timeout makes it, for a retry to find."""

from collections import Counter
from collections.abc import Awaitable, Callable, Hashable
from dataclasses import replace
from typing import TypeVar

from anyio import CancelScope

from oddshift.errors import InvalidInputError, OddshiftError, TooLargeError
from oddshift.services.shared.context import Context

T = TypeVar("T")

_KEPT_REFUSALS = 200


class Unattended:
    """Runs up to `share` pieces of work for each workspace to their end. Any more stop when their clients leave.

    A result is stored under its idempotency key. A refusal is not, so one that nobody heard waits here for the retry.
    """

    def __init__(self, share: int) -> None:
        self._share = share
        self._running: Counter[str] = Counter()
        self._refusals: dict[Hashable, tuple[type[OddshiftError], tuple[str, str, str | None]]] = {}

    def _keep(self, identity: Hashable, refusal: OddshiftError) -> None:
        # Not the error itself, whose traceback holds the request.
        self._refusals[identity] = type(refusal), (refusal.code, refusal.detail, refusal.pointer)
        if len(self._refusals) > _KEPT_REFUSALS:
            del self._refusals[next(iter(self._refusals))]

    async def run(self, context: Context, request: Hashable, work: Callable[[Context], Awaitable[T]]) -> T:
        """`request` is equal for a request and its retries. `context` tells when the client has left."""
        workspace = context.workspace
        if (workspace, request) in self._refusals:
            kind, arguments = self._refusals.pop((workspace, request))
            raise kind(*arguments)
        if self._running[workspace] >= self._share:
            return await work(context)
        self._running[workspace] += 1
        try:
            with CancelScope(shield=True):
                result = await work(replace(context, wanted=lambda: True))
        except (InvalidInputError, TooLargeError) as refusal:
            if not context.wanted():
                self._keep((workspace, request), refusal)
            raise
        finally:
            self._running[workspace] -= 1
        return result
