"""The options of `oddshift score` and `oddshift audit`."""

import argparse
from pathlib import Path
from typing import Any

from oddshift.analyze.options import add_reading_options, reading_options
from oddshift.analyze.values import given


def _add_shared(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--holdout", type=float, metavar="SHARE", help="of people who are left to current practice")
    parser.add_argument("--labelled", choices=("codes", "labels"), help="what a value is where it could be either")
    parser.add_argument("--strict", action="store_true", help="exit with 4 if there is any warning")
    add_reading_options(parser)


def add_score_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bundle", type=Path, help="an exported policy")
    parser.add_argument("file", type=Path, help="the people to score: any file or folder that can be uploaded")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help=".csv, .parquet or .xlsx (default: CSV, printed)"
    )
    parser.add_argument("--id-column", metavar="COLUMN", help="is copied beside the scores")
    parser.add_argument("--seed", type=int, help="draws each person's decision")
    parser.add_argument("--draw", choices=("by_id", "by_position"), help="default: by_id, where there is an id")
    _add_shared(parser)


def add_audit_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("policy", metavar="POLICY_ID", help="or the id of the optimization that learned it")
    parser.add_argument("file", type=Path, help="the people who were scored, with their treatments and outcomes")
    parser.add_argument("--url", required=True, help="the server that has the policy, with its key in ODDSHIFT_KEY")
    parser.add_argument("--id-column", required=True, metavar="COLUMN")
    parser.add_argument("--seed", required=True, type=int, help="the one that they were scored with")
    parser.add_argument("--planned-people", type=int, metavar="COUNT", help="default: the size of the policy's trial")
    parser.add_argument("--fit-id", help="for a policy that has no fit on that server")
    parser.add_argument("--report", type=Path, metavar="FILE", help="as HTML")
    parser.add_argument("--json", type=Path, metavar="FILE", help="the API's answer")
    _add_shared(parser)


def fault_in_files(rows: Path, outputs: list[Path | None], bundle: Path | None = None) -> str | None:
    if bundle and (not bundle.exists() or bundle.is_dir()):
        return f"there is no file {bundle}"
    if not rows.exists():
        return f"there is no file {rows}"
    written = [path for path in outputs if path]
    if any(path.is_dir() or not path.parent.is_dir() for path in written):
        return "each output must be a file in a folder that exists"
    paths = [path.resolve() for path in (bundle, rows, *written) if path]
    return None if len(set(paths)) == len(paths) else "the inputs and the outputs must be different files"


def score_fields(asked: argparse.Namespace) -> dict[str, Any]:
    by_default = {"draw": "by_id"} if asked.id_column is not None and asked.seed is not None else {}
    return by_default | given(asked, "id_column", "seed", "draw", "holdout", "labelled") | reading_options(asked)


def audit_fields(asked: argparse.Namespace) -> dict[str, Any]:
    return given(asked, "id_column", "seed", "holdout", "planned_people", "fit_id", "labelled")
