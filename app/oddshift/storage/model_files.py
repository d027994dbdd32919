"""A fold's models as JSON. Boosters are inside it in XGBoost's own format, as base64; nothing is pickled.

Every stored name is written out here, so a learner's classes can change without changing the format.
"""

from base64 import b64decode, b64encode
from typing import Any

from oddshift.nuisance.crossfit import FoldModel
from oddshift.nuisance.encoding import Encoder, LevelCodes, NumberScale
from oddshift.nuisance.learners.additive import AdditiveModel
from oddshift.nuisance.learners.multinomial import ArmChoice
from oddshift.nuisance.learners.regression import Regression
from oddshift.nuisance.learners.terms import Part, Term
from oddshift.nuisance.learners.trees import TreeModel
from oddshift.storage.artifacts import FORMAT_VERSION

Stored = dict[str, Any]


def _dump_number(number: NumberScale) -> Stored:
    return {
        "name": number.name,
        "centre": number.centre,
        "scale": number.scale,
        "low": number.low,
        "high": number.high,
        "knots": number.knots,
        "positions": number.positions,
        "distinct": number.distinct,
        "has_missing": number.has_missing,
        "observed_range": number.observed_range,
    }


def _load_number(stored: Stored) -> NumberScale:
    return NumberScale(
        name=stored["name"],
        centre=stored["centre"],
        scale=stored["scale"],
        low=stored["low"],
        high=stored["high"],
        knots=tuple(stored["knots"]),
        positions=tuple(stored["positions"]),
        distinct=stored["distinct"],
        has_missing=stored["has_missing"],
        observed_range=tuple(stored["observed_range"]),
    )


def dump_encoder(encoder: Encoder) -> Stored:
    return {
        "numbers": [_dump_number(number) for number in encoder.numbers],
        "categories": [{"name": category.name, "levels": category.levels} for category in encoder.categories],
    }


def load_encoder(stored: Stored) -> Encoder:
    return Encoder(
        numbers=tuple(map(_load_number, stored["numbers"])),
        categories=tuple(LevelCodes(each["name"], tuple(each["levels"])) for each in stored["categories"]),
    )


def _dump_part(part: Part) -> Stored:
    return {
        "basis": part.basis,
        "axes": part.axes,
        "size": part.size,
        "at": part.at,
        "points": part.points,
        "weights": part.weights,
        "inputs": [_dump_term(term) for term in part.inputs],
    }


def _load_part(stored: Stored) -> Part:
    return Part(
        basis=stored["basis"],
        axes=tuple(stored["axes"]),
        size=stored.get("size", 1),
        at=stored.get("at", 0.0),
        points=tuple(stored.get("points", ())),
        weights=tuple(stored.get("weights", ())),
        inputs=tuple(map(_load_term, stored["inputs"])),
    )


def _dump_term(term: Term) -> Stored:
    return {
        "kind": term.kind,
        "column": term.column,
        "other": term.other,
        "cut": term.cut,
        "arm": term.arm,
        "parts": [_dump_part(part) for part in term.parts],
    }


def _load_term(stored: Stored) -> Term:
    """Format 1 has no parts."""
    return Term(
        kind=stored["kind"],
        column=stored.get("column", 0),
        other=stored.get("other", 0),
        cut=stored.get("cut", 0.0),
        arm=stored.get("arm", "both"),
        parts=tuple(map(_load_part, stored.get("parts", ()))),
    )


def dump_regression(regression: Regression) -> Stored:
    additive = trees = None
    if regression.additive:
        terms = [_dump_term(term) for term in regression.additive.terms]
        additive = {"terms": terms, "coefficients": regression.additive.coefficients}
    if regression.trees:
        trees = {"booster": b64encode(regression.trees.booster).decode(), "trees": regression.trees.trees}
    return {
        "centre": regression.centre,
        "scale": regression.scale,
        "logistic": regression.logistic,
        "low": regression.low,
        "high": regression.high,
        "additive": additive,
        "trees": trees,
        "freedom": regression.freedom,
        "margin_variance": regression.margin_variance,
    }


def load_regression(stored: Stored) -> Regression:
    """Format 1 has no measure of a model's error."""
    additive = trees = None
    if stored["additive"]:
        terms = tuple(map(_load_term, stored["additive"]["terms"]))
        additive = AdditiveModel(terms, tuple(map(tuple, stored["additive"]["coefficients"])))
    if stored["trees"]:
        trees = TreeModel(b64decode(stored["trees"]["booster"]), stored["trees"]["trees"])
    return Regression(
        centre=stored["centre"],
        scale=stored["scale"],
        logistic=stored["logistic"],
        low=stored["low"],
        high=stored["high"],
        additive=additive,
        trees=trees,
        freedom=stored.get("freedom", 0.0),
        margin_variance=stored.get("margin_variance", 0.0),
    )


def _dump_propensity(model: Regression | ArmChoice) -> Stored:
    if isinstance(model, Regression):
        return dump_regression(model)
    return {"regressions": [dump_regression(regression) for regression in model.regressions], "joint": model.joint}


def _load_propensity(stored: Stored) -> Regression | ArmChoice:
    if "regressions" not in stored:
        return load_regression(stored)
    return ArmChoice(tuple(map(load_regression, stored["regressions"])), stored["joint"])


def dump_model(model: FoldModel) -> Stored:
    """The stored form of a fold's models."""
    return {
        "format_version": FORMAT_VERSION,
        "encoder": dump_encoder(model.encoder),
        "propensity": None if model.propensity is None else _dump_propensity(model.propensity),
        "outcome": [dump_regression(regression) for regression in model.outcome],
        "observed": None if model.observed is None else dump_regression(model.observed),
        "arms": model.arms,
    }


def load_model(stored: Stored) -> FoldModel:
    """Reads the stored form of any released format. Format 1 has two arms."""
    return FoldModel(
        encoder=load_encoder(stored["encoder"]),
        propensity=None if stored["propensity"] is None else _load_propensity(stored["propensity"]),
        outcome=tuple(map(load_regression, stored["outcome"])),
        observed=None if stored["observed"] is None else load_regression(stored["observed"]),
        arms=stored.get("arms", 2),
    )
