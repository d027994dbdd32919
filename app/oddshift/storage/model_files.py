"""A fold's models as JSON. Boosters are inside it in XGBoost's own format, as base64; nothing is pickled."""

from base64 import b64decode, b64encode
from dataclasses import asdict
from typing import Any

from oddshift.nuisance.crossfit import FoldModel
from oddshift.nuisance.encoding import Encoder, LevelCodes, NumberScale
from oddshift.nuisance.learners.additive import AdditiveModel
from oddshift.nuisance.learners.multinomial import ArmChoice
from oddshift.nuisance.learners.regression import Regression
from oddshift.nuisance.learners.terms import Part, Term
from oddshift.nuisance.learners.trees import TreeModel
from oddshift.storage.artifacts import FORMAT_VERSION


def dump_model(model: FoldModel) -> dict[str, Any]:
    def fields(items: list[tuple[str, Any]]) -> dict[str, Any]:
        return {name: b64encode(value).decode() if isinstance(value, bytes) else value for name, value in items}

    return {"format_version": FORMAT_VERSION, **asdict(model, dict_factory=fields)}


def _load_part(stored: dict[str, Any]) -> Part:
    fields: dict[str, Any] = {name: tuple(v) if isinstance(v, list) else v for name, v in stored.items()}
    fields["inputs"] = tuple(map(_load_term, stored["inputs"]))
    return Part(**fields)


def _load_term(stored: dict[str, Any]) -> Term:
    """Format 1 has no parts."""
    fields: dict[str, Any] = {**stored, "parts": tuple(map(_load_part, stored.get("parts", ())))}
    return Term(**fields)


def _load_regression(stored: dict[str, Any]) -> Regression:
    additive = trees = None
    if part := stored["additive"]:
        additive = AdditiveModel(tuple(map(_load_term, part["terms"])), tuple(map(tuple, part["coefficients"])))
    if part := stored["trees"]:
        trees = TreeModel(b64decode(part["booster"]), part["trees"])
    fields: dict[str, Any] = {**stored, "additive": additive, "trees": trees}
    return Regression(**fields)


def _load_propensity(stored: dict[str, Any]) -> Regression | ArmChoice:
    if "regressions" not in stored:
        return _load_regression(stored)
    return ArmChoice(tuple(map(_load_regression, stored["regressions"])), stored["joint"])


def load_model(stored: dict[str, Any]) -> FoldModel:
    encoder = Encoder(
        tuple(NumberScale(**number) for number in stored["encoder"]["numbers"]),
        tuple(LevelCodes(**category) for category in stored["encoder"]["categories"]),
    )
    propensity = stored["propensity"] and _load_propensity(stored["propensity"])
    observed = stored["observed"] and _load_regression(stored["observed"])
    outcome = tuple(map(_load_regression, stored["outcome"]))
    return FoldModel(encoder, propensity, outcome, observed, stored.get("arms", 2))
