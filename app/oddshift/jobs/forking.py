"""The fork server, from which every child process starts."""

import logging
import multiprocessing
import multiprocessing.util
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

import psutil

from oddshift.errors import UnavailableError

log = logging.getLogger(__name__)

PRELOAD_VARIABLE = "_ODDSHIFT_PRELOAD"
_FOR_REQUESTS = ("oddshift.jobs.child", "oddshift.services.evaluations.compute")
_FOR_JOBS = (
    "oddshift.services.audits.compute",
    "oddshift.services.effects.compute",
    "oddshift.services.fits.sharded.stages",
    "oddshift.services.optimizations.compute",
    "oddshift.services.scorings.compute",
    "xgboost",
    "sklearn.utils.extmath",
)
_STARTING = threading.Lock()

# A socket's path has room for 103 bytes on macOS and 107 on Linux, of which the standard library's names take 32.
_LONGEST_TEMPORARY_PATH = 70
_SHORT_FOLDERS = ("/tmp", "/var/tmp", "/dev/shm")


def _place_socket_folder() -> None:
    """Makes the fork server's folder somewhere short if TMPDIR is too long for a socket. It holds no data."""
    usual = tempfile.gettempdir()
    if len(os.fsencode(usual)) <= _LONGEST_TEMPORARY_PATH:
        return
    for folder in _SHORT_FOLDERS:
        # The standard library makes the folder once, wherever `tempfile` then points.
        tempfile.tempdir = folder
        try:
            with suppress(OSError):
                multiprocessing.util.get_temp_dir()
                return
        finally:
            tempfile.tempdir = usual


@cache
def _processes() -> Any:
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    _place_socket_folder()
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["oddshift.jobs.preload"])
    return context


def _replace_server() -> None:
    """Its socket lies in a temporary folder, which a cleaner may remove. The next start launches a new server."""
    log.warning("replacing the fork server, whose socket has gone")
    folder = Path(multiprocessing.util.get_temp_dir())
    if not folder.is_dir() or folder.is_symlink() or folder.stat().st_uid != os.getuid():
        folder.mkdir(0o700, parents=True)
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if "multiprocessing.forkserver" in " ".join(child.cmdline()):
                child.kill()
                # The standard library reaps it itself, and takes that as the sign to launch another.
                while child.status() != psutil.STATUS_ZOMBIE or child.num_threads() > 1:
                    time.sleep(0.01)


def start_process(target: Callable[..., None], arguments: tuple[Any, ...]) -> BaseProcess:
    def start() -> BaseProcess:
        process = _processes().Process(target=target, args=arguments, daemon=True)
        process.start()
        return process

    try:
        with _STARTING:
            try:
                return start()
            except (FileNotFoundError, ConnectionError, EOFError):
                _replace_server()
                return start()
    except (OSError, EOFError) as error:
        detail = "The server could not start a process for this work. Try again shortly."
        raise UnavailableError("compute_unavailable", detail).because(f"{type(error).__name__}: {error}") from None


def warm_up(for_jobs: bool) -> threading.Thread:
    """Starts the fork server, so that the first child does not wait for its imports. The thread ends once it has."""
    os.environ[PRELOAD_VARIABLE] = " ".join((*_FOR_REQUESTS, *_FOR_JOBS * for_jobs))
    # Before there is another thread to use `tempfile`.
    _processes()
    thread = threading.Thread(target=lambda: start_process(time.sleep, (0,)).join(), daemon=True)
    thread.start()
    return thread


def remove_socket_folder() -> None:
    """The fork server's folder, which only an ordinary exit would remove."""
    shutil.rmtree(multiprocessing.util.get_temp_dir(), ignore_errors=True)
