"""Removes what crashes and deletions leave behind. Every process sweeps, since scratch folders are local."""

import logging
import threading
import time
from datetime import UTC, datetime, timedelta

from dbos import DBOSClient

from oddshift.errors import OddshiftError
from oddshift.jobs.queue import find_workflows, queue_client
from oddshift.services.shared.context import Context
from oddshift.services.shared.sweep import sweep_artifacts
from oddshift.storage.database import DATABASE_ERRORS, outage_cause
from oddshift.storage.scratch import sweep_scratch

log = logging.getLogger(__name__)

_KEEP_WORKFLOWS = timedelta(days=7)


def _sweep_workflows(client: DBOSClient) -> None:
    old = find_workflows(
        client,
        status=["SUCCESS", "ERROR", "CANCELLED"],
        completed_before=(datetime.now(UTC) - _KEEP_WORKFLOWS).isoformat(),
        has_parent=False,
        limit=1000,
    )
    if old:
        client.delete_workflows([status.workflow_id for status in old], delete_children=True)


def start_sweeper(context: Context) -> None:
    after, client = context.settings.sweep_after_seconds, queue_client(context.database)

    def sweep_forever() -> None:
        while True:
            try:
                sweep_scratch(context.settings.scratch_dir, after)
                _sweep_workflows(client)
                sweep_artifacts(context.database, context.store, after)
            except (OddshiftError, *DATABASE_ERRORS) as error:
                cause = error.cause if isinstance(error, OddshiftError) else outage_cause(error)
                log.warning("sweep put off until storage is back", extra={"cause": cause})
            except Exception:
                log.exception("sweep failed")
            time.sleep(min(after / 2, 300))

    threading.Thread(target=sweep_forever, name="sweeper", daemon=True).start()
