"""What the studies share: arguments, repetitions over processes, and Markdown tables."""

import argparse
import compileall
import os
import subprocess
import tarfile
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from io import BytesIO
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

ROOT = Path(__file__).resolve().parent.parent
FIGURES = ROOT / "docs" / "figures"
DATA = Path(os.environ.get("PUBLIC_DATA") or ROOT.parent / "shared" / "data")
FIRST_RELEASE = "be1b31c"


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


@contextmanager
def first_release() -> Iterator[str]:
    """A folder to put first on Python's path, with the package as it was released. Needs git."""
    archive = subprocess.run(["git", "archive", FIRST_RELEASE, "app"], cwd=ROOT, check=True, capture_output=True)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        compileall.compile_dir(folder, quiet=1)
        yield f"{folder}/app"


def print_row(cells: Iterable[Any]) -> None:
    print("|", " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def print_header(*names: Any) -> None:
    print()
    print_row(names)
    print_row(["---"] * len(names))
