"""One numbered trial of one parser. The number alone decides the file, so a fault can be made again."""

import random
from itertools import count
from multiprocessing.connection import Connection
from pathlib import Path

from benchmarks.fuzz import csv_files, json_files, parquet_files, xlsx_files
from benchmarks.fuzz.cases import judge

PARSERS = {"json": json_files.make, "csv": csv_files.make, "xlsx": xlsx_files.make, "parquet": parquet_files.make}


def trial(parser: str, number: int, folder: Path) -> tuple[str, str | None]:
    """What became of the file, and the fault if there is one. Odd numbers are damaged files."""
    draw = random.Random(f"{parser} {number}")
    case = PARSERS[parser](draw, number % 2 == 1)
    return judge(case, draw, folder)


def send_trials(parser: str, first: int, folder: Path, results: Connection) -> None:
    """Runs until it is stopped."""
    for number in count(first):
        results.send(trial(parser, number, folder))
