"""Removes what crashes and deletions leave behind. Every process sweeps, since scratch folders are local."""

import logging
import shutil
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from dbos import DBOSClient

from oddshift.errors import OddshiftError
from oddshift.jobs.queue import queue_client
from oddshift.jobs.runner import DATABASE_ERRORS
from oddshift.services.context import Context
from oddshift.services.deletion import sweep_artifacts

log = logging.getLogger(__name__)

_KEEP_WORKFLOWS = timedelta(days=7)


def _sweep_scratch(scratch: Path, after_seconds: float) -> None:
    for folder in scratch.glob("*"):
        with suppress(FileNotFoundError):
            if time.time() - max(path.stat().st_mtime for path in (folder, *folder.rglob("*"))) > after_seconds:
                shutil.rmtree(folder, ignore_errors=True)


def _sweep_workflows(client: DBOSClient) -> None:
    old = client.list_workflows(
        status=["SUCCESS", "ERROR", "CANCELLED"],
        completed_before=(datetime.now(UTC) - _KEEP_WORKFLOWS).isoformat(),
        has_parent=False,
        limit=1000,
        load_input=False,
        load_output=False,
    )
    if old:
        client.delete_workflows([status.workflow_id for status in old], delete_children=True)


def start_sweeper(context: Context) -> None:
    after, client = context.settings.sweep_after_seconds, queue_client(context.database)

    def sweep_forever() -> None:
        while True:
            try:
                _sweep_scratch(context.settings.scratch_dir, after)
                sweep_artifacts(context.database, context.store, after)
                _sweep_workflows(client)
            except (OddshiftError, *DATABASE_ERRORS):
                log.warning("sweep put off until storage is back")
            except Exception:
                log.exception("sweep failed")
            time.sleep(min(after / 2, 300))

    threading.Thread(target=sweep_forever, name="sweeper", daemon=True).start()
