"""Several fits side by side: how well their models predict and balance, and what they estimate."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from oddshift.client.display import Columns, Row, Tabular, as_columns, as_html, codes, flattened, policy_label
from oddshift.client.errors import OddshiftWarning, warn
from oddshift.client.resources import Fit

_DELTAS = (0.5, 2)
# Fits that differ in any of these answer different questions.
_QUESTION = ("table", "treatment", "outcome", "treated_level", "control_level", "outcome_level", "weights", "rows_used")


def _model_name(fit: Fit, field: str) -> str:
    own = fit._transport.own_models.get(fit._data["id"])
    if own is None or field not in own.estimators:
        return str(fit._data[field]["type"])
    estimator = own.estimators[field]
    return type(estimator.steps[-1][1] if hasattr(estimator, "steps") else estimator).__name__


def _of_models(fit: Row) -> Row:
    """The losses, and the largest difference between arms that weighting leaves."""
    diagnostics = fit["result"]["diagnostics"]
    losses = diagnostics["losses"]
    by_arm = [losses["control"], losses["treated"]]
    balances = [each for own in diagnostics["arms"] or [diagnostics] for each in own["balance"]]
    worst = max(balances, key=lambda each: abs(each["after"] or 0), default={"after": None, "column": None})
    return {
        "rows": fit["result"]["rows_used"],
        "propensity_loss": losses["propensity"]["loss"],
        "outcome_loss": sum(arm["loss"] * arm["rows"] for arm in by_arm) / sum(arm["rows"] for arm in by_arm),
        "outcome_metric": losses["treated"]["metric"],
        "worst_balance": worst["after"] and abs(worst["after"]),
        "worst_balanced": worst["column"],
    }


class Comparison(Tabular):
    """Its tables are `fits`, with a row for each, and `estimates`, `groups` and `balance`, which have the details."""

    def __repr__(self) -> str:
        return self.to_pandas().set_index("fit").T.to_string(float_format="{:.4g}".format)

    def _repr_html_(self) -> str:
        by_fit = self._table(None)
        turned = zip(*by_fit.values(), strict=True)
        return as_html("Comparison", {"": list(by_fit)[1:]} | {name: cells for name, *cells in turned}, self._notices())

    def _tables(self) -> dict[str, Columns]:
        summaries, estimates, groups, balance = [], [], [], []
        for each in self._data["fits"]:
            name, summary = {"fit": each["name"]}, each["models"] | _of_models(each["fit"])
            for result in each["results"]:
                label, difference = policy_label(result), result["difference"]
                summary[label] = difference["estimate"]
                summary |= {f"{label}, {end}": difference[end] for end in ("lower", "upper")}
                estimates.append(name | {"policy": label} | flattened(result) | {"warnings": codes(result)})
                groups += [name | {"policy": label, "level": own["level"]} | flattened(own) for own in result["groups"]]
            raised = [warning for source in (each["fit"]["result"], *each["results"]) for warning in source["warnings"]]
            summaries.append(name | summary | {"warnings": codes({"warnings": raised})})
            balance += [name | row for row in each["fit"]["result"]["diagnostics"]["balance"]]
        tables = {"fits": summaries, "estimates": estimates, "groups": groups, "balance": balance}
        return {name: as_columns(rows) for name, rows in tables.items()}


def _results(fit: Fit, deltas: list[float], policies: list[Any], fields: dict[str, Any]) -> list[Row]:
    # The table shows the warnings, and the evaluation is of no further use.
    with warnings.catch_warnings(action="ignore", category=OddshiftWarning):
        evaluation = fit.evaluate(deltas, policies=policies, **fields)
    evaluation.delete()
    return list(evaluation._data["results"])


def _file_of(fit: Fit) -> str:
    """The digest of the table that was uploaded."""
    own = fit._transport.own_models.get(fit._data["id"])
    return str((own.source if own else fit._transport.json("GET", f"datasets/{fit._data['dataset_id']}"))["sha256"])


def _unlike_questions(fits: Sequence[Fit]) -> list[Row]:
    described = [fit._data | fit._data["result"] | {"table": _file_of(fit)} for fit in fits]
    differing = [field for field in _QUESTION if len({each.get(field) for each in described}) > 1]
    if not differing:
        return []
    message = f"The fits differ in {', '.join(differing)}, so their losses and estimates may not be of the same thing."
    return [{"code": "unlike_fits", "message": message}]


def compare(
    *fits: Fit,
    names: Iterable[str] | None = None,
    deltas: Iterable[float] | None = None,
    policies: Iterable[Any] = (),
    **fields: Any,
) -> Comparison:
    """Evaluates the same policies on each fit: by default, halving and doubling everyone's odds.

    `names` are what to call the fits. Further keyword arguments are fields of the evaluations, such as `baseline`.
    """
    if not fits or not all(isinstance(fit, Fit) for fit in fits):
        raise TypeError("Give the fits one after another, as in compare(first, second)")
    labels = [f"fit {number}" for number in range(1, len(fits) + 1)] if names is None else list(map(str, names))
    if len(labels) != len(fits) or len(set(labels)) < len(fits):
        raise ValueError(f"names needs a different name for each of the {len(fits)} fits")
    policies = list(policies)
    multipliers = list((() if policies else _DELTAS) if deltas is None else deltas)

    compared = []
    for name, fit in zip(labels, fits, strict=True):
        results = _results(fit.wait(), multipliers, policies, fields)
        models = {field: _model_name(fit, field) for field in ("propensity_model", "outcome_model")}
        compared.append({"name": name, "fit": fit._data, "models": models, "results": results})
    comparison = Comparison({"fits": compared, "warnings": _unlike_questions(fits)})
    warn(comparison._notices())
    return comparison
