"""Runs pure computations side by side, inside a job's process.

Training spends much of its time in the interpreter, so threads mostly wait for one another. On Linux, forked copies of
the process do the work instead. They share its arrays, may use no library that has threads of its own, such as Polars
or the artifact store's, and die with it.
"""

import ctypes
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection, wait
from typing import NoReturn, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# From Linux's prctl.h.
_PR_SET_PDEATHSIG = 1


def process_count(items: int, most: int) -> int:
    """The fewest copies that get through the items soonest on `most` cores.

    That can be one more than the cores: three copies do five folds on two cores without leaving one idle at the end.
    """

    def duration(count: int) -> float:
        full_turns, rest = divmod(items, count)
        return full_turns * max(count, most) + (max(rest, most) if rest else 0)

    return min(range(1, most + 2), key=duration)


def _work_in_copy(work: Callable[[Item], Result], items: dict[int, Item], sender: Connection, parent: int) -> NoReturn:
    """On any error it just stops. The parent then does what is left, and meets the error with its whole stack."""
    try:
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() == parent:
            for place, item in items.items():
                sender.send((place, work(item)))
    finally:
        os._exit(0)


def _fork(work: Callable[[Item], Result], items: dict[int, Item]) -> tuple[Connection, int]:
    receiver, sender = Pipe(duplex=False)
    parent = os.getpid()
    with sender, warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        if (copy := os.fork()) == 0:
            _work_in_copy(work, items, sender, parent)
    return receiver, copy


def _in_copies(work: Callable[[Item], Result], items: Sequence[Item], most: int) -> Iterator[tuple[Item, Result]]:
    left, count = dict(enumerate(items)), process_count(len(items), most)
    copies: dict[Connection, int] = {}
    try:
        with suppress(OSError):
            for first in range(count):
                receiver, copy = _fork(work, {place: left[place] for place in range(first, len(items), count)})
                copies[receiver] = copy
        running = list(copies)
        while left and running:
            ready = wait(running)
            for receiver in [each for each in running if each in ready]:
                try:
                    place, result = receiver.recv()
                except (EOFError, OSError):
                    running.remove(receiver)
                else:
                    yield left.pop(place), result
    finally:
        for receiver, copy in copies.items():
            receiver.close()
            os.kill(copy, signal.SIGKILL)
            os.waitpid(copy, 0)
    # Whatever a copy did not finish, because it failed, was killed or could not be started.
    for item in left.values():
        yield item, work(item)


def side_by_side(work: Callable[[Item], Result], items: Sequence[Item], most: int) -> Iterator[tuple[Item, Result]]:
    """Each item with its result, in no fixed order, using `most` cores. `work` must change nothing else."""
    if most == 1 or len(items) <= 1:
        yield from ((item, work(item)) for item in items)
    elif sys.platform == "linux":
        yield from _in_copies(work, items, most)
    else:
        with ThreadPoolExecutor(most) as pool:
            yield from zip(items, pool.map(work, items), strict=True)
