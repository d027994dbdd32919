"""Runs a function in a child process that can be killed at once, and that dies with its parent."""

import multiprocessing
import multiprocessing.util
import os
import shutil
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

import psutil

from oddshift.errors import ChildDiedError, OddshiftError, TooLargeError
from oddshift.logs import describe_exception
from oddshift.settings import Settings

T = TypeVar("T")

_POLL_SECONDS = 0.1
_PRELOAD = ["oddshift.jobs.child", "oddshift.services.fitting", "oddshift.services.optimizing"]


class AbandonedError(Exception):
    """The caller no longer wants the answer."""


class ChildFailedError(Exception):
    """A bug in the child. `args[0]` is its stack."""


@dataclass(frozen=True)
class ChildLimits:
    seconds: float
    memory_bytes: int

    @classmethod
    def of(cls, settings: Settings) -> "ChildLimits":
        available = psutil.virtual_memory().total
        with suppress(OSError, ValueError):
            available = min(available, int(Path("/sys/fs/cgroup/memory.max").read_text()))
        return cls(settings.job_timeout_seconds, settings.job_memory_bytes or int(0.8 * available))


@cache
def _processes() -> Any:
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_PRELOAD)
    return context


def _exit_with_parent(parent: Connection) -> None:
    with suppress(EOFError, OSError):
        parent.recv()
    os._exit(1)


def _main(parent: Connection, function: Callable[..., Any], arguments: tuple[Any, ...], reports: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()
    with suppress(OSError, AttributeError):
        # The API keeps its share of the CPU, and the kernel takes this process first when memory runs out.
        os.nice(10)
        Path("/proc/self/oom_score_adj").write_text("1000")
    progress = [lambda fraction, stage: parent.send(("progress", (fraction, stage)))] if reports else []
    try:
        parent.send(("result", function(*arguments, *progress)))
    except OddshiftError as error:
        parent.send(("error", error))
    except MemoryError:
        parent.send(("error", _out_of_memory("all that the machine would give")))
    except BaseException as error:
        parent.send(("error", ChildFailedError(describe_exception(error))))


def _out_of_memory(limit: str) -> TooLargeError:
    return TooLargeError(
        "out_of_memory", f"The work needed more memory than {limit}. Use fewer rows or columns, or a larger worker."
    )


def _enforce(limits: ChildLimits, pid: int, started: float) -> None:
    if time.monotonic() - started > limits.seconds:
        raise TooLargeError(
            "time_limit",
            f"The work ran past the time limit of {limits.seconds:g} seconds. Ask for less, or raise "
            "ODDSHIFT_JOB_TIMEOUT_SECONDS.",
        )
    with suppress(psutil.Error):
        if psutil.Process(pid).memory_info().rss > limits.memory_bytes:
            raise _out_of_memory(f"the limit of {limits.memory_bytes:,} bytes (ODDSHIFT_JOB_MEMORY_BYTES)")


def run_in_child(
    function: Callable[..., T],
    arguments: tuple[Any, ...],
    limits: ChildLimits,
    on_progress: Callable[[float, str], None] | None = None,
    wanted: Callable[[], bool] = lambda: True,
) -> T:
    """With `on_progress`, the function gets a progress callback as its last argument."""
    ours, theirs = _processes().Pipe()
    process = _processes().Process(target=_main, args=(theirs, function, arguments, bool(on_progress)), daemon=True)
    try:
        process.start()
        theirs.close()
        started = checked = time.monotonic()
        latest = None
        while True:
            if ours.poll(_POLL_SECONDS):
                kind, content = ours.recv()
                if kind == "result":
                    return content
                if kind == "error":
                    raise content
                latest = content
            if time.monotonic() - checked >= _POLL_SECONDS:
                checked = time.monotonic()
                _enforce(limits, process.pid, started)
                if not wanted():
                    raise AbandonedError
                if latest and on_progress:
                    on_progress(*latest)
                    latest = None
    except (EOFError, ConnectionError):
        raise ChildDiedError(
            "out_of_memory",
            "The process was killed before it finished, most likely for want of memory. Use fewer rows or columns, "
            "fewer job slots, or a larger worker.",
        ) from None
    finally:
        ours.close()
        if process.pid is not None:
            process.kill()
            process.join()


def remove_socket_folder() -> None:
    """The fork server's folder, which only an ordinary exit would remove."""
    shutil.rmtree(multiprocessing.util.get_temp_dir(), ignore_errors=True)


def warm_up(limits: ChildLimits) -> None:
    """Starts the fork server, so that the first job does not wait for its imports."""
    run_in_child(os.getpid, (), limits)
