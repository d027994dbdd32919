"""Runs a function in a child process that can be killed at once, and that dies with its parent."""

import ctypes
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

import psutil

from oddshift import machine
from oddshift.errors import AbandonedError, ChildCrashedError, ChildDiedError, OddshiftError, TooLargeError
from oddshift.jobs.forking import start_process
from oddshift.logs import describe_exception
from oddshift.settings import Settings

T = TypeVar("T")

_POLL_SECONDS = 0.1
# Finding a process's copies means reading about every process on the machine.
_COPIES_SECONDS = 0.5
# Enough that quick requests are answered first. Much more, and any other program on the machine starves the work.
JOB_NICENESS, REQUEST_NICENESS = 3, 6
# From glibc's malloc.h. The first size is the most that it allows.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_REUSED_BLOCK_BYTES, _KEPT_FREE_BYTES = 32 * 2**20, 128 * 2**20
_CRASHES = {-getattr(signal, name, 0) for name in ("SIGSEGV", "SIGABRT", "SIGBUS", "SIGFPE", "SIGILL")} - {0}


class ChildFailedError(Exception):
    """A bug in the child. `args[0]` is its stack."""


@dataclass(frozen=True)
class ChildLimits:
    seconds: float
    memory_bytes: int
    niceness: int

    @classmethod
    def of(cls, settings: Settings, niceness: int = JOB_NICENESS) -> "ChildLimits":
        memory = settings.job_memory_bytes or int(0.8 * machine.memory_bytes())
        return cls(settings.job_timeout_seconds, memory, niceness)


def _exit_with_parent(parent: Connection) -> None:
    with suppress(EOFError, OSError):
        parent.recv()
    os._exit(1)


def _reuse_freed_memory() -> None:
    """Every fresh page costs a fault, and a job makes and drops thousands of arrays. Only glibc has this call."""
    with suppress(OSError, AttributeError, TypeError):
        library = ctypes.CDLL(None)
        library.mallopt(_M_MMAP_THRESHOLD, _REUSED_BLOCK_BYTES)
        library.mallopt(_M_TRIM_THRESHOLD, _KEPT_FREE_BYTES)


def _main(
    parent: Connection, function: Callable[..., Any], arguments: tuple[Any, ...], reports: bool, niceness: int
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()
    with suppress(OSError, AttributeError):
        os.nice(niceness)
        # The kernel takes this process first when memory runs out, and does not let it interrupt others as it wakes.
        Path("/proc/self/oom_score_adj").write_text("1000")
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    _reuse_freed_memory()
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


def _held_by(copies: list[psutil.Process], measure: Callable[[psutil.Process], int]) -> int:
    total = 0
    for copy in copies:
        # A copy may end at any moment, and then holds nothing.
        with suppress(psutil.Error):
            total += measure(copy)
    return total


def _is_over(process: psutil.Process, copies: list[psutil.Process], limit: int) -> bool:
    """Whether it is over a limit of memory, with what its forked copies hold beyond the pages that they share."""
    own = process.memory_info().rss
    # Telling shared pages apart stalls the copy while its pages are walked, so that waits until it could matter.
    if own + _held_by(copies, lambda copy: copy.memory_info().rss) <= limit:
        return False
    return own + _held_by(copies, lambda copy: copy.memory_full_info().uss) > limit


class _Watch:
    """Holds a child to its limits."""

    def __init__(self, limits: ChildLimits, pid: int) -> None:
        self._limits, self._pid = limits, pid
        self._started = self._copies_found = time.monotonic()
        self._copies: list[psutil.Process] = []

    def enforce(self) -> None:
        limits, now = self._limits, time.monotonic()
        if now - self._started > limits.seconds:
            raise TooLargeError(
                "time_limit",
                f"The work ran past the time limit of {limits.seconds:g} seconds. Ask for less, or raise "
                "ODDSHIFT_JOB_TIMEOUT_SECONDS.",
            )
        with suppress(psutil.Error):
            process = psutil.Process(self._pid)
            if now - self._copies_found >= _COPIES_SECONDS:
                self._copies, self._copies_found = process.children(), now
            if _is_over(process, self._copies, limits.memory_bytes):
                raise _out_of_memory(f"the limit of {limits.memory_bytes:,} bytes (ODDSHIFT_JOB_MEMORY_BYTES)")


def run_in_child(
    function: Callable[..., T],
    arguments: tuple[Any, ...],
    limits: ChildLimits,
    on_progress: Callable[[float, str], None] | None = None,
    wanted: Callable[[], bool] = lambda: True,
) -> T:
    """With `on_progress`, the function gets a progress callback as its last argument."""
    ours, theirs = multiprocessing.Pipe()
    with theirs:
        process = start_process(_main, (theirs, function, arguments, bool(on_progress), limits.niceness))
    assert process.pid is not None
    kind = None
    try:
        watch, checked = _Watch(limits, process.pid), time.monotonic()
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
                watch.enforce()
                if not wanted():
                    raise AbandonedError
                if latest and on_progress:
                    on_progress(*latest)
                    latest = None
    except (EOFError, ConnectionError):
        process.join(5)
        failure = ChildCrashedError if process.exitcode in _CRASHES else ChildDiedError
        raise failure(
            "out_of_memory",
            "The process was killed before it finished, most likely for want of memory. Use fewer rows or columns, "
            "fewer job slots, or a larger worker.",
        ).because(f"exit code {process.exitcode}") from None
    finally:
        ours.close()
        process.kill()
        # Freeing its memory takes a while. One that has answered does no more, and is reaped at the next start.
        process.join(0 if kind == "result" else None)
