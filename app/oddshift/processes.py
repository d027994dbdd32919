"""The two kinds of long-running process: the API, and a worker.

The large libraries are imported late: only those that a process needs, and while its fork server imports its own.
"""

import gc
import json
import logging
import os
import signal
import socket
import sys
import threading
from typing import TYPE_CHECKING

from oddshift.errors import SetupError
from oddshift.jobs.forking import remove_socket_folder, warm_up
from oddshift.logs import configure_logging
from oddshift.settings import DEFAULT_WORKSPACE, Settings, load_settings

if TYPE_CHECKING:
    from oddshift.jobs.worker import Worker
    from oddshift.services.shared.context import Context

log = logging.getLogger(__name__)

# Its name in the first release.
StartupError = SetupError
# How long a busy thread keeps the interpreter from one that has a quick request to answer.
_SWITCH_SECONDS = 0.001


def openapi_document() -> str:
    from oddshift.api.app import create_routes

    return json.dumps(create_routes().openapi(), indent=2, ensure_ascii=False)


def _begin(slots: int) -> threading.Thread:
    configure_logging()
    # Starting makes millions of objects that live for good, and searching them for garbage is a fifth of its time.
    gc.disable()
    return warm_up(for_jobs=slots > 0)


def _open(settings: Settings) -> "Context":
    from oddshift.jobs.queue import JobQueue
    from oddshift.jobs.sweeper import start_sweeper
    from oddshift.services.shared.context import Context
    from oddshift.startup import open_storage
    from oddshift.storage.leases import Leases

    database, store = open_storage(settings)
    leases = Leases(database, settings.worker_timeout_seconds)
    context = Context(settings, database, store, JobQueue(database, settings), leases, DEFAULT_WORKSPACE)
    start_sweeper(context)
    return context


def _start(context: "Context", slots: int, warming: threading.Thread) -> "Worker | None":
    from oddshift.jobs.worker import Worker
    from oddshift.startup import explained

    warming.join()
    gc.freeze()
    gc.enable()
    if not slots:
        return None
    worker = Worker(context, slots)
    with explained():
        worker.start()
    return worker


def _listen(host: str, port: int) -> socket.socket:
    """Binds before anything else starts, so that a taken port is reported at once."""
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise SetupError(f"cannot listen on {host}:{port}: {error}") from None
    # Accepted sockets inherit this; without it each answer on a kept-alive connection waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _exit(worker: "Worker | None") -> None:
    if worker:
        worker.stop()
    remove_socket_folder()
    # A thread whose job was handed back waits for ever, so an ordinary exit would not return.
    os._exit(0)


def serve(host: str, port: int, slots: int, allow_unauthenticated: bool) -> None:
    from oddshift.api.access import is_loopback

    settings = load_settings()
    if not (settings.workspace_keys or is_loopback(host) or allow_unauthenticated):
        raise SetupError(
            f"refusing to listen on {host} without keys. Set ODDSHIFT_API_KEYS, or pass --allow-unauthenticated."
        )
    listener, warming = _listen(host, port), _begin(slots)
    sys.setswitchinterval(_SWITCH_SECONDS)

    import uvicorn

    from oddshift.api.app import create_app

    context = _open(settings)
    config = uvicorn.Config(
        create_app(context, allow_unauthenticated, lambda: server.should_exit),
        log_config=None,
        access_log=False,
        timeout_graceful_shutdown=5,
        timeout_keep_alive=65,
        # Room for the longest query that the reading options allow.
        h11_max_incomplete_event_size=2**20,
    )
    server: uvicorn.Server = uvicorn.Server(config)
    # Uvicorn raises the signal again once it has stopped, which must not end the process before the worker has.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: setattr(server, "should_exit", True))
    worker = _start(context, slots, warming)
    address = f"[{host}]" if ":" in host else host
    log.info(f"serving on http://{address}:{listener.getsockname()[1]}, with the console at /app and the API at /docs")
    server.run([listener])
    _exit(worker)


def work(slots: int) -> None:
    settings, stop = load_settings(), threading.Event()
    warming = _begin(slots)
    context = _open(settings)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    worker = _start(context, slots, warming)
    stop.wait()
    _exit(worker)
