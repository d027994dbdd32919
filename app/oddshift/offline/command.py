"""`oddshift score`: from a bundle and a file to a file of scores."""

import argparse
import sys
from pathlib import Path

import polars as pl

from oddshift.analyze.in_use_options import score_fields
from oddshift.analyze.run import report_on
from oddshift.client.errors import OddshiftWarning, warn
from oddshift.offline.policy import as_the_client_raises, load_policy
from oddshift.services.scores.shapes import as_table, escaped_ids
from oddshift.tables.outgoing import as_workbook, csv_chunks, with_inert_text

_ESCAPED = "A spreadsheet could take some ids for formulas, so CSV puts an apostrophe before them. Parquet does not."


def _is_csv(path: Path | None) -> bool:
    return path is None or path.suffix.lower() not in (".parquet", ".xlsx")


def _write(table: pl.DataFrame, path: Path | None) -> None:
    if path is None:
        sys.stdout.buffer.writelines(chunk.encode() for chunk in csv_chunks(with_inert_text(table)))
    elif _is_csv(path):
        with path.open("w", encoding="utf-8", newline="") as file:
            file.writelines(csv_chunks(with_inert_text(table)))
    elif path.suffix.lower() == ".xlsx":
        path.write_bytes(as_workbook(table).getbuffer())
    else:
        table.write_parquet(path)


def _score(asked: argparse.Namespace) -> int:
    scored = load_policy(asked.bundle)._scored(asked.file, score_fields(asked))
    with as_the_client_raises():
        _write(as_table(scored), asked.output)
    warn(OddshiftWarning(notice.code, notice.message) for notice in scored.warnings)
    if _is_csv(asked.output) and escaped_ids(scored):
        warn([OddshiftWarning("ids_escaped", _ESCAPED)])
    return 0


def score(asked: argparse.Namespace) -> int:
    return report_on(_score, asked)
