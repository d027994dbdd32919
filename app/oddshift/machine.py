"""The cores and memory that this process may use: the host's, or less where a control group says so."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def _folders(controller: str, membership: Path, groups: Path) -> Iterator[Path]:
    """This process's group and those above it. A container sees its own group at the root, whatever its path."""
    yield from (groups, groups / controller)
    with suppress(OSError):
        for line in membership.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            # Version 2 has one tree, whose line names no controller.
            if not controllers or controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                yield from (groups / controllers / folder for folder in (own, *own.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """Empty where the files are absent or set no limit, which they write as `max` or -1."""
    with suppress(OSError, ValueError):
        numbers = [int(word) for name in names for word in (folder / name).read_text().split()]
        return numbers if min(numbers) > 0 else []
    return []


def cores(membership: Path = _MEMBERSHIP, groups: Path = _GROUPS) -> int:
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for folder in _folders("cpu", membership, groups):
        match _numbers(folder, "cpu.max") or _numbers(folder, "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota, period]:
                limits.append(math.ceil(quota / period))
    return min(limits)


def memory_bytes(membership: Path = _MEMBERSHIP, groups: Path = _GROUPS) -> int:
    limits = [psutil.virtual_memory().total]
    for folder in _folders("memory", membership, groups):
        limits += _numbers(folder, "memory.max") or _numbers(folder, "memory.limit_in_bytes")
    return min(limits)
