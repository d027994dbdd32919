"""Scored rows as JSON or as a file."""

from typing import Any, Literal

import numpy as np
import polars as pl
from fastapi import Response

from oddshift.api.downloads import as_inert_text, csv_download, parquet_download, workbook_download
from oddshift.errors import TooLargeError
from oddshift.estimation.axes import with_reference
from oddshift.estimation.columns import Floats
from oddshift.schemas.policies import Scores
from oddshift.services.scores.compute import ScoredRows

ScoreFileFormat = Literal["csv", "parquet", "xlsx"]
MAX_JSON_SCORES = 1_000_000
_BY_ARM = {"propensities": "propensity", "odds_ratios": "odds_ratio", "probabilities": "probability"}


def _of_any_treatment(scored: ScoredRows) -> dict[str, np.ndarray | None]:
    ratios = scored.odds_ratios
    return {
        "propensity": None if scored.propensities is None else scored.propensities.sum(axis=0).clip(None, 1),
        "odds_ratio": ratios[0] if ratios is not None and len(ratios) == 1 else None,
        "probability": scored.probabilities.sum(axis=0).clip(None, 1),
        "treat": None if scored.drawn is None else scored.drawn > 0,
    }


def _by_arm(scored: ScoredRows) -> dict[str, dict[str, Floats]]:
    found = {}
    for field in _BY_ARM if scored.arms.named else ():
        if (values := getattr(scored, field)) is None:
            continue
        values = np.broadcast_to(values, scored.probabilities.shape)
        whole = [np.ones(values.shape[1]), *values] if field == "odds_ratios" else with_reference(values[:, None])[:, 0]
        found[field] = dict(zip(scored.arms.levels, whole, strict=True))
    return found


def _arms_drawn(scored: ScoredRows) -> pl.Series | None:
    return pl.Series(scored.arms.levels)[scored.drawn] if scored.arms.named and scored.drawn is not None else None


def _escaped_ids(scored: ScoredRows) -> int:
    return 0 if scored.ids is None else int((as_inert_text(scored.ids) != scored.ids).sum())


def _as_table(scored: ScoredRows) -> pl.DataFrame:
    columns: dict[str, Any] = {"row": np.arange(scored.probabilities.shape[1])}
    columns |= {} if scored.ids is None else {"id": scored.ids}
    columns |= {
        name: values for name, values in _of_any_treatment(scored).items() if name != "treat" or values is not None
    }
    for field, by_level in _by_arm(scored).items():
        columns |= {f"{_BY_ARM[field]}_{level}": values for level, values in by_level.items()}
    columns |= {} if (drawn := _arms_drawn(scored)) is None else {"arm": drawn}
    return pl.DataFrame(columns)


def _as_file(scored: ScoredRows, name: str, file_format: ScoreFileFormat) -> Response:
    table, codes = _as_table(scored), [warning.code for warning in scored.warnings]
    if file_format == "csv":
        codes += ["ids_escaped"] if _escaped_ids(scored) else []
        response = csv_download(table.with_columns(map(as_inert_text, table.select(pl.col(pl.String)))), name)
    else:
        response = parquet_download(table, name) if file_format == "parquet" else workbook_download(table, name)
    if codes:
        response.headers["Oddshift-Warnings"] = ",".join(dict.fromkeys(codes))
    return response


def _as_json(scored: ScoredRows) -> Response:
    arms, rows = scored.probabilities.shape
    if rows > (most := MAX_JSON_SCORES // arms):
        raise TooLargeError("too_many_rows", f"JSON scores are limited to {most:,} rows. Use ?format=csv.")
    lists: dict[str, Any] = {
        name: None if part is None else part.tolist() for name, part in _of_any_treatment(scored).items()
    }
    lists |= {"propensity": lists["propensity"] or [], "odds_ratio": lists["odds_ratio"] or [None] * rows}
    lists |= {
        field: {level: part.tolist() for level, part in parts.items()} for field, parts in _by_arm(scored).items()
    }
    lists |= {
        name: part.to_list() for name, part in (("id", scored.ids), ("arm", _arms_drawn(scored))) if part is not None
    }
    if escaped := _escaped_ids(scored):
        lists["ids_escaped_in_csv"] = escaped
    scores = Scores(**lists, warnings=scored.warnings)
    return Response(scores.model_dump_json(exclude_unset=True), media_type="application/json")


def scores_response(scored: ScoredRows, policy_id: str, wanted: Literal["json"] | ScoreFileFormat) -> Response:
    return _as_json(scored) if wanted == "json" else _as_file(scored, f"{policy_id}-scores", wanted)
