"""Scored rows as JSON or as a file."""

from typing import Literal

from fastapi import Response

from oddshift.api.downloads import csv_download, parquet_download, workbook_download
from oddshift.errors import TooLargeError
from oddshift.schemas.policies import Scores
from oddshift.services.scores.scorer import ScoredRows
from oddshift.services.scores.shapes import as_lists, as_table, escaped_ids
from oddshift.tables.outgoing import with_inert_text

ScoreFileFormat = Literal["csv", "parquet", "xlsx"]
MAX_JSON_SCORES = 1_000_000


def _as_file(scored: ScoredRows, name: str, file_format: ScoreFileFormat) -> Response:
    table, codes = as_table(scored), [warning.code for warning in scored.warnings]
    if file_format == "csv":
        codes += ["ids_escaped"] if escaped_ids(scored) else []
        response = csv_download(with_inert_text(table), name)
    else:
        response = parquet_download(table, name) if file_format == "parquet" else workbook_download(table, name)
    if codes:
        response.headers["Oddshift-Warnings"] = ",".join(dict.fromkeys(codes))
    return response


def _as_json(scored: ScoredRows) -> Response:
    arms, rows = scored.probabilities.shape
    if rows > (most := MAX_JSON_SCORES // arms):
        raise TooLargeError("too_many_rows", f"JSON scores are limited to {most:,} rows. Use ?format=csv.")
    scores = Scores(**as_lists(scored), warnings=scored.warnings)
    return Response(scores.model_dump_json(exclude_unset=True), media_type="application/json")


def scores_response(scored: ScoredRows, policy_id: str, wanted: Literal["json"] | ScoreFileFormat) -> Response:
    return _as_json(scored) if wanted == "json" else _as_file(scored, f"{policy_id}-scores", wanted)
