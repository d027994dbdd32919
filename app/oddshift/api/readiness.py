"""Whether storage works, found out by one thread at a time, however often it is asked and however it hangs."""

import asyncio
from concurrent.futures import Future, ThreadPoolExecutor

from oddshift.errors import UnavailableError
from oddshift.services.shared.context import Context
from oddshift.storage.database import check_writable

_PATIENCE_SECONDS = 5


class Readiness:
    def __init__(self, context: Context) -> None:
        self._context, self._thread = context, ThreadPoolExecutor(1, "readiness")
        self._probe: Future[None] | None = None
        self._waiting_for = "database"

    def _check(self) -> None:
        self._waiting_for = "database"
        check_writable(self._context.database)
        self._waiting_for = "store"
        self._context.store.check()

    async def require(self) -> None:
        if self._probe is None or self._probe.done():
            self._probe = self._thread.submit(self._check)
        try:
            await asyncio.wait_for(asyncio.shield(asyncio.wrap_future(self._probe)), _PATIENCE_SECONDS)
        except TimeoutError:
            late = f"The {self._waiting_for} has not answered in {_PATIENCE_SECONDS} seconds."
            raise UnavailableError(f"{self._waiting_for}_unavailable", late).because(late) from None
