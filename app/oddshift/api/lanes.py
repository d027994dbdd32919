"""Where requests do their work, so that neither long requests nor one workspace can hold up the rest."""

import asyncio
import threading
from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import replace
from typing import Any, TypeVar

from anyio import CancelScope, CapacityLimiter, Semaphore, to_thread
from fastapi import Request

from oddshift import machine
from oddshift.errors import AbandonedError
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import Kind, reservation_name

T = TypeVar("T")


class Lane:
    """Threads, of which one workspace may fill only its share. A request that waits holds none.

    No more than a share of each workspace's requests stand in the common line, so workspaces take turns.
    """

    def __init__(self, share: int, places: int) -> None:
        self._shares: defaultdict[str, Semaphore] = defaultdict(lambda: Semaphore(share))
        self._places = CapacityLimiter(places)

    async def run(self, context: Context, function: Callable[..., T], *arguments: Any) -> T:
        async with self._shares[context.workspace]:
            return await to_thread.run_sync(function, *arguments, limiter=self._places)


_CORES = machine.cores()
_READERS = min(max(_CORES, 2), 4)

READS = Lane(4, 16)
QUICK = Lane(2, 8)
HEAVY = Lane(_CORES, _CORES + 1)
LONG_EVALUATIONS = Lane(_CORES, _CORES + 1)
# Drawing holds the interpreter, so more threads would only slow everything else.
REPORTS = Lane(1, 2)
UPLOADS = Lane(_READERS, _READERS + 1)
# Writing an upload to disk as it arrives, and removing it.
DISK = Lane(2, 4)
# A delete waits for the store, which may hang.
DELETES = Lane(2, 4)


async def lane_for(context: Context, is_large: Callable[[Context, T], bool], about: T, large: Lane = HEAVY) -> Lane:
    return large if await READS.run(context, is_large, context, about) else QUICK


@asynccontextmanager
async def while_connected(request: Request, context: Context) -> AsyncIterator[Context]:
    """Gives up a place in line, and tells work under way to stop, once the client has gone. Read the body first."""
    gone, scope = threading.Event(), CancelScope()

    async def watch() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass
        gone.set()
        scope.cancel()

    watcher = asyncio.create_task(watch())
    try:
        with scope:
            yield replace(context, wanted=lambda: not gone.is_set())
    finally:
        watcher.cancel()
    if scope.cancelled_caught:
        raise AbandonedError


async def in_lane(request: Request, context: Context, lane: Lane, function: Callable[..., T], *arguments: Any) -> T:
    """For work that stores nothing, and so is dropped if the client leaves before its turn."""
    async with while_connected(request, context):
        return await lane.run(context, function, *arguments)


@asynccontextmanager
async def reserved(context: Context, kind: Kind[Any], idempotency_key: str | None) -> AsyncIterator[None]:
    """Waits for any request that has this key, on any server, so that a retry finds its result and is not run too."""
    if idempotency_key is None:
        yield
        return
    name = reservation_name(context, kind, idempotency_key)
    while (token := await READS.run(context, context.leases.take, name)) is None:
        await asyncio.sleep(0.1)
    try:
        yield
    finally:
        with CancelScope(shield=True):
            await READS.run(context, context.leases.release, token)
