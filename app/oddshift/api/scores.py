"""Scored rows, and predicted effects, as JSON or as a file."""

from collections.abc import Iterator
from typing import Literal

import polars as pl
from fastapi import Response
from pydantic import Field

from oddshift.api.downloads import streamed_download, table_download, with_warnings
from oddshift.errors import TooLargeError
from oddshift.schemas.common import Closed
from oddshift.schemas.effects import PredictedEffects
from oddshift.schemas.policies import Scores
from oddshift.schemas.scorings import Scoring
from oddshift.services.effects.predictions import NewEffects
from oddshift.services.scores.scorer import ScoredRows
from oddshift.services.scores.shapes import as_lists, as_table, escaped_ids
from oddshift.tables.outgoing import check_sheet_size

ScoreFileFormat = Literal["csv", "parquet", "xlsx"]
MAX_JSON_SCORES = 1_000_000


class ScoreFormat(Closed):
    format: Literal["json", "csv", "parquet", "xlsx"] = Field(
        "json", description="With a file, the codes of any warnings are in the header `Oddshift-Warnings`."
    )


def _with_codes(response: Response, codes: list[str]) -> Response:
    if codes:
        response.headers["Oddshift-Warnings"] = ",".join(dict.fromkeys(codes))
    return response


def _as_file(scored: ScoredRows, name: str, file_format: ScoreFileFormat) -> Response:
    table, codes = as_table(scored), [warning.code for warning in scored.warnings]
    if file_format == "csv":
        codes += ["ids_escaped"] if escaped_ids(scored) else []
    return _with_codes(table_download(table, name, file_format), codes)


def scoring_download(job: Scoring, shards: Iterator[pl.DataFrame], file_format: Literal["csv", "parquet"]) -> Response:
    assert job.result is not None
    codes = [warning.code for warning in job.result.warnings]
    codes += ["ids_escaped"] if file_format == "csv" and job.result.ids_escaped_in_csv else []
    return _with_codes(streamed_download(shards, f"{job.policy_id}-scores", file_format), codes)


def check_size_in_one_piece(rows: int, wanted: Literal["json", "xlsx"]) -> None:
    """Before a large dataset is scored for an answer that could not hold it."""
    if wanted == "json":
        _check_json_size(rows, MAX_JSON_SCORES)
    check_sheet_size(rows)


def _check_json_size(rows: int, most: int) -> None:
    if rows > most:
        raise TooLargeError("too_many_rows", f"JSON scores are limited to {most:,} rows. Use ?format=csv.")


def _as_json(scored: ScoredRows) -> Response:
    arms, rows = scored.probabilities.shape
    _check_json_size(rows, MAX_JSON_SCORES // arms)
    scores = Scores(**as_lists(scored), warnings=scored.warnings)
    return Response(scores.model_dump_json(exclude_unset=True), media_type="application/json")


def scores_response(scored: ScoredRows, policy_id: str, wanted: Literal["json"] | ScoreFileFormat) -> Response:
    return _as_json(scored) if wanted == "json" else _as_file(scored, f"{policy_id}-scores", wanted)


def effects_response(found: NewEffects, effects_id: str, wanted: Literal["json"] | ScoreFileFormat) -> Response:
    table = found.as_table()
    if wanted != "json":
        return with_warnings(table_download(table, f"{effects_id}-predictions", wanted), found.warnings)
    _check_json_size(len(table), MAX_JSON_SCORES)
    lists = {"extrapolated": None, "id": None} | table.drop("row").to_dict(as_series=False)
    return Response(PredictedEffects(**lists, warnings=found.warnings).model_dump_json(), media_type="application/json")
