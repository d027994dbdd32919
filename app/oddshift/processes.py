"""The two kinds of long-running process: the API, and a worker."""

import json
import logging
import os
import signal
import socket
import threading
import time

import uvicorn
from alembic.util import CommandError
from pydantic import ValidationError

from oddshift.api.access import is_loopback
from oddshift.api.app import create_app, create_routes
from oddshift.jobs.child import ChildLimits, remove_socket_folder, warm_up
from oddshift.jobs.queue import JobQueue, prepare_database
from oddshift.jobs.runner import DATABASE_ERRORS
from oddshift.jobs.sweeper import start_sweeper
from oddshift.jobs.worker import Worker
from oddshift.logs import configure_logging
from oddshift.services.context import Context
from oddshift.settings import DEFAULT_WORKSPACE, Settings
from oddshift.storage.artifacts import ArtifactStore
from oddshift.storage.database import connect

log = logging.getLogger(__name__)

_DATABASE_WAIT_SECONDS = 30


class StartupError(Exception):
    """Something that the operator must put right, said in one line."""


def openapi_document() -> str:
    return json.dumps(create_routes().openapi(), indent=2, ensure_ascii=False)


def _settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        faults = (
            f"ODDSHIFT_{str(e['loc'][0]).upper()}: {e['msg'].removeprefix('Value error, ')}" for e in error.errors()
        )
        raise StartupError("; ".join(faults)) from None


def _open(settings: Settings) -> Context:
    configure_logging()
    warming = threading.Thread(target=warm_up, args=(ChildLimits.of(settings),), daemon=True)
    warming.start()
    try:
        database, store = connect(settings.database), ArtifactStore(settings.artifacts)
    except OSError as error:
        raise StartupError(f"cannot open the data folder: {error}") from None
    deadline = time.monotonic() + _DATABASE_WAIT_SECONDS
    while True:
        try:
            prepare_database(database, settings)
            break
        except CommandError as error:
            raise StartupError(f"the database was migrated by a newer release, so upgrade this one: {error}") from None
        except DATABASE_ERRORS as error:
            if time.monotonic() > deadline:
                raise StartupError(f"cannot open the database: {getattr(error, 'orig', error)}") from None
            log.warning("waiting for the database")
            time.sleep(1)
    context = Context(settings, database, store, JobQueue(database, settings), DEFAULT_WORKSPACE)
    start_sweeper(context)
    warming.join()
    return context


def _listen(host: str, port: int) -> socket.socket:
    """Binds before anything else starts, so that a taken port is reported at once."""
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise StartupError(f"cannot listen on {host}:{port}: {error}") from None


def _exit(worker: Worker | None) -> None:
    if worker:
        worker.stop()
    remove_socket_folder()
    # A thread whose job was handed back waits for ever, so an ordinary exit would not return.
    os._exit(0)


def serve(host: str, port: int, slots: int, allow_unauthenticated: bool) -> None:
    settings = _settings()
    if not (settings.workspace_keys or is_loopback(host) or allow_unauthenticated):
        raise StartupError(
            f"refusing to listen on {host} without keys. Set ODDSHIFT_API_KEYS, or pass --allow-unauthenticated."
        )
    listener = _listen(host, port)
    # Accepted sockets inherit this; without it each answer on a kept-alive connection waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    context = _open(settings)
    app = create_app(context, allow_unauthenticated, lambda: server.should_exit)
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        timeout_graceful_shutdown=5,
        timeout_keep_alive=65,
        # Room for the longest query that the reading options allow.
        h11_max_incomplete_event_size=2**20,
    )
    server: uvicorn.Server = uvicorn.Server(config)
    worker = Worker(context, slots) if slots else None
    # Uvicorn raises the signal again once it has stopped, which must not end the process before the worker has.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: setattr(server, "should_exit", True))
    if worker:
        worker.start()
    address = f"[{host}]" if ":" in host else host
    log.info(f"serving on http://{address}:{listener.getsockname()[1]}, with the API's documentation at /docs")
    server.run([listener])
    _exit(worker)


def work(slots: int) -> None:
    worker, stop = Worker(_open(_settings()), slots), threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    worker.start()
    stop.wait()
    _exit(worker)
