"""What the studies share: arguments, repetitions over processes, and Markdown tables."""

import argparse
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

ROOT = Path(__file__).resolve().parent.parent
FIGURES = ROOT / "docs" / "figures"
DATA = ROOT.parent / "shared" / "data"


def study_arguments(description: str | None, repetitions: int | None, names: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("names", nargs="*", default=list(names), help=f"default: {' '.join(names)}")
    parser.add_argument("--repetitions", type=int, default=repetitions)
    parser.add_argument("--first-seed", type=int, default=0, help="tune on other seeds than those reported")
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    return parser.parse_args()


def run_studies(description: str | None, *studies: Callable[[argparse.Namespace], None]) -> None:
    """Runs those named on the command line, or all."""
    by_name = {study.__name__: study for study in studies}
    arguments = study_arguments(description, None, list(by_name))
    for name in arguments.names:
        by_name[name](arguments)


def repeat(run: Callable[[int], T], arguments: argparse.Namespace, repetitions: int | None = None) -> list[T]:
    """Calls `run` with consecutive seeds."""
    seeds = range(arguments.first_seed, arguments.first_seed + (arguments.repetitions or repetitions or 1))
    if arguments.processes == 1:
        return [run(seed) for seed in seeds]
    with ProcessPoolExecutor(arguments.processes, get_context("spawn")) as pool:
        return list(pool.map(run, seeds))


def print_row(cells: Iterable[Any]) -> None:
    print("|", " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def print_header(*names: Any) -> None:
    print()
    print_row(names)
    print_row(["---"] * len(names))
