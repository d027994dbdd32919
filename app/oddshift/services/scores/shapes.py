"""Scored rows as a table, or as the lists of the JSON answer."""

from typing import Any

import numpy as np
import polars as pl

from oddshift.estimation.axes import with_reference
from oddshift.estimation.columns import Floats
from oddshift.services.scores.scorer import ScoredRows
from oddshift.tables.outgoing import count_unsafe

_BY_ARM = {"propensities": "propensity", "odds_ratios": "odds_ratio", "probabilities": "probability"}


def _of_any_treatment(scored: ScoredRows) -> dict[str, Floats | None]:
    ratios = scored.odds_ratios
    return {
        "propensity": None if scored.propensities is None else np.minimum(scored.propensities.sum(axis=0), 1),
        "odds_ratio": ratios[0] if ratios is not None and len(ratios) == 1 else None,
        "probability": np.minimum(scored.probabilities.sum(axis=0), 1),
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


def _decisions(scored: ScoredRows) -> dict[str, list[Any]]:
    """Nothing is decided for those who are held out."""
    if scored.drawn is None:
        return {}
    levels, drawn = scored.arms.levels, scored.drawn
    choices: dict[str, list[Any]] = {"treat": [arm > 0 for arm in range(len(levels))]}
    choices |= {"arm": list(levels)} if scored.arms.named else {}
    drawn = drawn if scored.held_out is None else np.where(scored.held_out, len(levels), drawn)
    decisions = {name: np.array([*own, None], dtype=object)[drawn].tolist() for name, own in choices.items()}
    return decisions if scored.held_out is None else decisions | {"held_out": scored.held_out.tolist()}


def escaped_ids(scored: ScoredRows) -> int:
    """How many a spreadsheet could take for formulas."""
    return 0 if scored.ids is None else count_unsafe(scored.ids)


def as_table(scored: ScoredRows) -> pl.DataFrame:
    decisions = {
        name: pl.Series(own, dtype=pl.String if name == "arm" else pl.Boolean)
        for name, own in _decisions(scored).items()
    }
    columns: dict[str, Any] = {"row": np.arange(scored.probabilities.shape[1])}
    columns |= {} if scored.ids is None else {"id": scored.ids}
    columns |= _of_any_treatment(scored)
    columns |= {"treat": decisions.pop("treat")} if decisions else {}
    for field, by_level in _by_arm(scored).items():
        columns |= {f"{_BY_ARM[field]}_{level}": values for level, values in by_level.items()}
    return pl.DataFrame(columns | decisions)


def as_lists(scored: ScoredRows) -> dict[str, Any]:
    """The fields of `Scores` that apply, but for its warnings."""
    lists: dict[str, Any] = {"propensity": [], "odds_ratio": [None] * scored.probabilities.shape[1], "treat": None}
    lists |= {name: part.tolist() for name, part in _of_any_treatment(scored).items() if part is not None}
    for field, parts in _by_arm(scored).items():
        lists[field] = {level: part.tolist() for level, part in parts.items()}
    lists |= {} if scored.ids is None else {"id": scored.ids.to_list()}
    if escaped := escaped_ids(scored):
        lists["ids_escaped_in_csv"] = escaped
    return lists | _decisions(scored)
