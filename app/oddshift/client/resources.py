"""The API's resources. Their fields are attributes, and further keyword arguments are further fields of a request."""

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from oddshift.client import shapes
from oddshift.client.characteristics import Characteristics
from oddshift.client.columns import column_name, with_column_names, with_known_column
from oddshift.client.display import Columns, as_columns, codes, flattened, other_outcome_rows, policy_label
from oddshift.client.effects import Effects
from oddshift.client.errors import OddshiftError, OddshiftWarning, warn
from oddshift.client.fields import Fields
from oddshift.client.frames import is_table
from oddshift.client.in_use import InUse
from oddshift.client.stored import Job, Resource
from oddshift.client.uploads import add_columns, upload_new_rows

if TYPE_CHECKING:
    import polars as pl

_CLASSES = {"linear": "incremental_linear", "tree": "incremental_tree", "rule": "linear_rule", "rule_tree": "rule_tree"}
_WARNINGS_OF_A_KIND = 3


@contextmanager
def _deleted_if_refused() -> Iterator[list["Dataset"]]:
    """For the datasets that are made for one request."""
    made: list[Dataset] = []
    try:
        yield made
    except OddshiftError as error:
        for dataset in made if error.status == 422 else ():
            dataset.delete()
        raise


def _policy(policy: Any) -> Any:
    """An optimization stands for the policy that it learned."""
    return policy._policy_id() if isinstance(policy, Optimization) else policy


class Dataset(Resource, shapes.DatasetShape):
    _collection = "datasets"

    def fit(
        self,
        *,
        treatment: Hashable,
        outcome: Hashable,
        covariates: Iterable[Hashable],
        wait: bool = True,
        **fields: Any,
    ) -> "Fit":
        """`covariates` are every confounder, and nothing measured after treatment. Empty says it was randomised.

        `propensity_model` and `outcome_model` may be scikit-learn-style estimators, which are cross-fitted here.
        """
        study = {"dataset_id": self, "treatment": treatment, "outcome": outcome, "covariates": covariates}
        models = ("propensity_model", "outcome_model")
        estimators = {name: fields.pop(name) for name in models if hasattr(fields.get(name), "fit")}
        if estimators:
            return self._fit_with(estimators, with_column_names(study | fields), wait)
        return Fit._submit(self._transport, study | fields, wait)

    def _fit_with(self, estimators: dict[str, Any], request: dict[str, Any], wait: bool) -> "Fit":
        # Late, since scikit-learn takes a second to import.
        from oddshift.client.own_models import OwnModels

        own = OwnModels(self._transport, request, estimators, self._data)
        predictions = own.cross_fit()
        with _deleted_if_refused() as made:
            made.append(Dataset(self._transport, add_columns(self._transport, self._data, predictions)))
            fit = Fit._submit(self._transport, request | own.as_fields() | {"dataset_id": made[0]}, wait=False)
        # New rows are read like the fit's own dataset, which outlives this one if that is deleted.
        own.request = request | {"dataset_id": made[0]._data["id"]}
        self._transport.own_models[fit._data["id"]] = own
        return fit.wait() if wait else fit

    def delete(self, cascade: bool = False) -> None:
        """`cascade` also deletes whatever needs it, and the copies that this client made for its own estimators."""
        super().delete(cascade)
        for fit_id, own in list(self._transport.own_models.items()) if cascade else ():
            if own.source["id"] == self._data["id"]:
                del self._transport.own_models[fit_id]
                Dataset(self._transport, {"id": own.request["dataset_id"]}).delete(cascade)

    def _tables(self) -> dict[str, Columns]:
        shown = ("name", "type", "missing", "distinct", "minimum", "mean", "maximum")
        return {"columns": as_columns({name: column.get(name) for name in shown} for column in self._data["columns"])}


class Fit(Job, shapes.FitShape):
    _collection = "fits"

    def _warn(self) -> None:
        notices = self._notices()
        self._transport.fit_warnings[self._data["id"]] = {notice.message for notice in notices}
        warn(notices)

    def evaluate(
        self, deltas: Iterable[float] = (), *, policies: Iterable[Any] = (), wait: bool = True, **fields: Any
    ) -> "Evaluation":
        """`deltas` multiply everyone's odds. `policies` are specs, stored policies or optimizations.

        `population` may be a dataset, or a frame, which is uploaded and kept as one.
        """
        request = {"fit_id": self.wait(), "deltas": deltas, "policies": list(map(_policy, policies))} | fields
        if "baseline" in fields:
            request["baseline"] = _policy(fields["baseline"])
        transport, population = self._transport, fields.get("population")
        with _deleted_if_refused() as made:
            if population is not None and is_table(population):
                population = Dataset(transport, upload_new_rows(transport, population, self._data["id"]))
                made.append(population)
            if isinstance(population, Dataset):
                population = {"dataset_id": population._data["id"]}
            own = transport.own_models.get(self._data["id"])
            if own and isinstance(population, Mapping):
                target = population["dataset_id"]
                target = target._data if isinstance(target, Dataset) else transport.json("GET", f"datasets/{target}")
                made.append(Dataset(transport, add_columns(transport, target, own.for_a_target(target["id"]))))
                population = {**population, "dataset_id": made[-1]}
            if population is not None:
                request["population"] = population
            return Evaluation._submit(transport, request, wait)

    def learn(
        self,
        policy_class: str | Mapping[str, Any] = "linear",
        *,
        constraints: Iterable[Mapping[str, Any]] = (),
        wait: bool = True,
        **fields: Any,
    ) -> "Optimization":
        """`policy_class` is "linear", "tree", "rule", "rule_tree" or the API's object. Its fields may stand alone."""
        asked: Mapping[str, Any] = (
            {"type": _CLASSES.get(policy_class, policy_class)} if isinstance(policy_class, str) else policy_class
        )
        own = [name for name in ("features", "max_odds_ratio", "max_depth", "min_leaf_rows") if name in fields]
        asked = {**asked, **{name: fields.pop(name) for name in own}}
        covariates = self.wait()._data["covariates"]
        constraints = [with_known_column(constraint, covariates) for constraint in constraints]
        request = {"fit_id": self, "policy_class": asked, "constraints": constraints}
        if "baseline" in fields:
            fields["baseline"] = _policy(fields["baseline"])
        return Optimization._submit(self._transport, request | fields, wait)

    def nuisances(self) -> "pl.DataFrame":
        """Each row's out-of-fold predictions."""
        return self._frame("nuisances")

    def save_nuisances(self, path: str | os.PathLike[str]) -> Path:
        """The same, straight to a .parquet or .csv file, for a fit of any size."""
        return self._save("nuisances", path)

    def effects(self, modifiers: Iterable[Hashable] | None = None, *, wait: bool = True, **fields: Any) -> Effects:
        """Who benefits. `modifiers` are what the effect may vary with, and default to the covariates."""
        return Effects._submit(self._transport, {"fit_id": self.wait(), "modifiers": modifiers} | fields, wait)

    def characteristics(self, weighting: str | None = None, columns: Iterable[Hashable] = ()) -> Characteristics:
        """Table 1. `weighting` is "overlap", "everyone" or "treated", and `columns` default to the covariates."""
        names = [columns] if isinstance(columns, str) else list(map(column_name, columns))
        path, query = f"{self.wait()._path}/characteristics", {"columns": names}
        options: dict[str, Any] = query | ({"weighting": weighting} if weighting else {})
        found = Characteristics(
            self._transport.json("GET", path, params=options),
            lambda: self._transport.send("GET", path, params=options | {"format": "csv"}).content,
        )
        warn(found._notices())
        return found

    def _tables(self) -> dict[str, Columns]:
        diagnostics = self._data["result"]["diagnostics"]
        periods = (
            {name: cell for name, cell in row.items() if name != "calibration"} for row in diagnostics["periods"]
        )
        arms = (diagnostics.get("survival") or {}).get("arms", ())
        tables = {name: as_columns(diagnostics[name]) for name in ("balance", "calibration")}
        at_risk = ({"arm": arm["arm"]} | row for arm in arms for row in arm["times"])
        return tables | {"periods": as_columns(periods), "at_risk": as_columns(at_risk)}


class Evaluation(Job, shapes.EvaluationShape):
    """Its tables are `results`, `groups`, `periods`, `times` and `other_outcomes`."""

    _collection = "evaluations"

    def influence(self, policy: int | None = None) -> "pl.DataFrame":
        """Each person's influence value under the baseline and each policy, or only the one at this place, from 1."""
        return self._frame("influence", policy=policy)

    def save_influence(self, path: str | os.PathLike[str], policy: int | None = None) -> Path:
        """The same, straight to a .parquet or .csv file, for a fit of any size."""
        return self._save("influence", path, policy=policy)

    def _notices(self) -> list[OddshiftWarning]:
        by_code: dict[str, list[OddshiftWarning]] = {}
        for result in self._data["results"]:
            for warning in result["warnings"]:
                by_code.setdefault(warning["code"], []).append(OddshiftWarning.of(warning, policy_label(result)))
        for code, alike in by_code.items():
            if (more := len(alike) - _WARNINGS_OF_A_KIND) > 1:
                alike[_WARNINGS_OF_A_KIND:] = [OddshiftWarning(code, f"The same holds for {more} more policies.")]
        return super()._notices() + [notice for alike in by_code.values() for notice in alike]

    def _tables(self) -> dict[str, Columns]:
        results = self._data["results"]
        named = [
            ({"policy": policy_label(result), "delta": result["policy"].get("delta")}, result) for result in results
        ]
        return {
            "results": as_columns(name | flattened(result) | {"warnings": codes(result)} for name, result in named),
            "groups": as_columns(
                name | {"level": group["level"], "rows": group["rows"]} | flattened(group) | {"warnings": codes(group)}
                for name, result in named
                for group in result["groups"]
            ),
            "periods": as_columns(
                name | {"time": period["time"]} | flattened(period)
                for name, result in named
                for period in result["periods"]
            ),
            "other_outcomes": as_columns(name | row for name, result in named for row in other_outcome_rows(result)),
            "times": as_columns(
                name | {"time": point["time"]} | flattened(point)
                for name, result in named
                for point in result.get("times", ())
            ),
        }


class Optimization(Job, InUse, shapes.OptimizationShape):
    """Its tables are `performance`, `constraints`, `frontier` and `other_outcomes`. It has the fields of `result`."""

    _collection = "optimizations"

    def trial(self, holdout: float = 0.1, power: float = 0.8, **fields: Any) -> Fields:
        """How many `people` to score, with this holdout, for an audit to confirm the held-out gain."""
        query = {"holdout": holdout, "power": power} | fields
        found = self._transport.json("GET", f"{self.wait()._path}/trial", params=query)
        warn(map(OddshiftWarning.of, found["warnings"]))
        return Fields(found)

    def rule(self) -> Fields:
        """The policy for people to read: a tree's `groups`, with their chances before and after, or its `sums`."""
        return Fields(self._transport.json("GET", f"{self.wait()._path}/rule"))

    def _policy_id(self) -> str:
        policy_id = self.wait()._data["result"]["policy_id"]
        if policy_id is None:
            raise OddshiftError("infeasible", "No policy met the constraints, so there is none to score or evaluate.")
        return str(policy_id)

    def _tables(self) -> dict[str, Columns]:
        result, shown = (
            self._data["result"],
            ("type", "column", "bound", "current", "in_sample", "certified", "binding"),
        )
        return {
            "performance": as_columns(
                {"rows": name} | flattened(result[name]) for name in ("held_out", "in_sample") if result[name]
            ),
            "constraints": as_columns({name: found.get(name) for name in shown} for found in result["constraints"]),
            "other_outcomes": as_columns(other_outcome_rows(result["held_out"] or result["in_sample"] or {})),
            "frontier": as_columns(
                {"bound": point["bound"], "feasible": point["feasible"], "held_out": bool(point["held_out"])}
                | flattened(point["held_out"] or point["in_sample"] or {})
                for point in result["frontier"] or ()
            ),
        }


class Policy(Resource, InUse, shapes.PolicyShape):
    _collection = "policies"

    def _policy_id(self) -> str:
        return str(self._data["id"])

    def _tables(self) -> dict[str, Columns]:
        return {"spec": {"field": list(self._data["spec"]), "value": list(map(str, self._data["spec"].values()))}}
