"""Tries files on each parser for a fixed time, on one core. Exits with 1 if a row is lost, a value changes, a valid
file is refused, or the reader crashes or hangs."""

import argparse
import multiprocessing
import os
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

os.environ.setdefault("POLARS_MAX_THREADS", "1")

from benchmarks.fuzz.trials import PARSERS, send_trials

_HANG_SECONDS = 120
_MOST_FAULTS = 20


def fuzz(parser: str, first: int, seconds: float, folder: Path) -> Counter[str]:
    """Trials run in a child process, so that one which aborts is counted and the rest go on."""
    processes = multiprocessing.get_context("spawn")
    counts: Counter[str] = Counter()
    number, deadline = first, time.monotonic() + seconds

    def goes_on() -> bool:
        return time.monotonic() < deadline and counts["faults"] < _MOST_FAULTS

    while goes_on():
        results, theirs = processes.Pipe(duplex=False)
        child = processes.Process(target=send_trials, args=(parser, number, folder, theirs), daemon=True)
        child.start()
        theirs.close()
        outcome = None
        while goes_on() and outcome != "died":
            try:
                outcome, fault = results.recv() if results.poll(_HANG_SECONDS) else ("died", "it hangs")
            except EOFError:
                outcome, fault = "died", "the process crashed"
            counts[outcome] += 1
            if fault:
                counts["faults"] += 1
                print(f"{parser} {number}: {fault[:400]}", flush=True)
            number += 1
        child.kill()
        child.join()
    return counts


def main() -> int:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--parser", choices=list(PARSERS), action="append", help="repeatable (default: all)")
    options.add_argument("--seconds", type=float, default=600, help="for each parser")
    options.add_argument("--first", type=int, default=0, help="the number of the first trial")
    asked = options.parse_args()
    faults = 0
    for parser in asked.parser or PARSERS:
        with tempfile.TemporaryDirectory() as folder:
            counts = fuzz(parser, asked.first, asked.seconds, Path(folder))
        own_faults = counts.pop("faults", 0)
        outcomes = ", ".join(f"{files:,} {outcome}" for outcome, files in sorted(counts.items()))
        print(f"{parser}: {counts.total():,} files ({outcomes}); {own_faults} faults", flush=True)
        faults += own_faults
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
