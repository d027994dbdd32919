"""`oddshift score`: from a bundle and a file to a file of scores."""

import argparse
import sys
from collections.abc import Iterator

import polars as pl

from oddshift.analyze.in_use_options import score_fields
from oddshift.analyze.run import report_on
from oddshift.offline.files import write_whole
from oddshift.offline.policy import as_the_client_raises, load_policy
from oddshift.tables.outgoing import as_workbook, check_sheet_size, file_chunks


def _workbook(parts: Iterator[pl.DataFrame]) -> Iterator[bytes]:
    held = []
    for part in parts:
        held.append(part)
        check_sheet_size(sum(map(len, held)), part.width)
    yield as_workbook(pl.concat(held)).getvalue()


def _score(asked: argparse.Namespace) -> int:
    suffix = asked.output.suffix.lower() if asked.output else ".csv"
    is_csv = suffix not in (".parquet", ".xlsx")
    parts = load_policy(asked.bundle)._tables(asked.file, score_fields(asked), is_csv)
    with as_the_client_raises():
        chunks = _workbook(parts) if suffix == ".xlsx" else file_chunks(parts, "csv" if is_csv else "parquet")
        if asked.output is None:
            sys.stdout.buffer.writelines(chunks)
        else:
            write_whole(asked.output, chunks)
    return 0


def score(asked: argparse.Namespace) -> int:
    return report_on(_score, asked)
