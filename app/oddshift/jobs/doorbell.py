"""Has the queues looked at as soon as there may be work, so that DBOS need poll them only rarely."""

import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

import sqlalchemy as sa
from dbos import DBOS, error

from oddshift.jobs.queue import ANNOUNCED, CHANNEL, COMPUTE_QUEUE, COORDINATION_QUEUE, announce
from oddshift.storage.database import DATABASE_ERRORS, is_sqlite

_SQLITE_SECONDS = 0.25
# DBOS frees a slot a moment after its work ends, and does not say when.
_AFTER_WORK_SECONDS = (0.01, 0.02, 0.04, 0.08, 0.2, 0.5)


def _wake(*queues: str) -> None:
    # DBOS refuses while it starts or stops.
    with suppress(error.DBOSException):
        for queue in queues:
            DBOS.wake_queue(queue)


class Doorbell:
    def __init__(self, database: sa.Engine, stopping: threading.Event) -> None:
        self._database, self._stopping = database, stopping
        self._work_ended = threading.Event()

    def start(self) -> None:
        # A connection returns to its pool just after it commits, which is the soonest that this process can know.
        @sa.event.listens_for(self._database, "checkin")
        def after_commit(_connection: Any, record: Any) -> None:
            if record.info.pop(ANNOUNCED, False):
                _wake(COMPUTE_QUEUE, COORDINATION_QUEUE)

        for target in (self._listen, self._follow_work):
            threading.Thread(target=target, name="doorbell", daemon=True).start()

    def ring(self) -> None:
        """For every worker."""
        with suppress(*DATABASE_ERRORS), self._database.begin() as connection:
            announce(connection)

    def work_ended(self) -> None:
        self._work_ended.set()

    def _follow_work(self) -> None:
        while self._work_ended.wait():
            self._work_ended.clear()
            for pause in _AFTER_WORK_SECONDS:
                if self._work_ended.wait(pause):
                    break
                _wake(COMPUTE_QUEUE, COORDINATION_QUEUE)

    def _watch_sqlite(self, connection: Any) -> None:
        """This number changes whenever another connection commits."""
        seen = None
        while not self._stopping.wait(_SQLITE_SECONDS):
            if (version := connection.execute("PRAGMA data_version").fetchall()) != seen:
                seen = version
                _wake(COMPUTE_QUEUE, COORDINATION_QUEUE)

    def _watch_postgres(self, connection: Any) -> None:
        connection.autocommit = True
        connection.execute(f"LISTEN {CHANNEL}")
        _wake(COMPUTE_QUEUE, COORDINATION_QUEUE)
        for _ in connection.notifies():
            _wake(COMPUTE_QUEUE, COORDINATION_QUEUE)

    def _listen(self) -> None:
        watch: Callable[[Any], None] = self._watch_sqlite if is_sqlite(self._database) else self._watch_postgres
        while not self._stopping.is_set():
            # The heartbeat reports an outage, and the poll finds whatever is queued during it.
            with suppress(*DATABASE_ERRORS, self._database.dialect.loaded_dbapi.Error):
                pooled = self._database.raw_connection()
                pooled.detach()
                with closing(pooled):
                    watch(pooled.dbapi_connection)
            time.sleep(1)
