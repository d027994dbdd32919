"""The data folders that releases wrote, which are kept under tests/storage."""

import shutil
import sqlite3
from contextlib import closing

from tests.support.processes import ROOT

STORED = ROOT / "tests" / "storage"


def holds(answer, stored):
    """Later releases may add fields, and nothing else."""
    if isinstance(stored, dict):
        return all(name in answer and holds(answer[name], value) for name, value in stored.items())
    if isinstance(stored, list):
        return len(answer) == len(stored) and all(map(holds, answer, stored))
    return answer == stored


def unpack_stored(name, data_dir):
    shutil.copytree(STORED / name / "artifacts", data_dir / "artifacts")
    with closing(sqlite3.connect(data_dir / "oddshift.db")) as database:
        database.executescript(f"PRAGMA synchronous = OFF;\n{(STORED / name / 'database.sql').read_text()}")
    return data_dir
