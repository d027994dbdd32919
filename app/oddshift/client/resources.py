"""The API's resources. Their fields are attributes, and further keyword arguments are further fields of a request."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from io import BytesIO
from typing import TYPE_CHECKING, Any

from oddshift.client import shapes
from oddshift.client.columns import OWN_PROPENSITY, with_column_names, with_known_column
from oddshift.client.display import Columns, as_columns, codes, flattened, policy_label
from oddshift.client.errors import OddshiftError, OddshiftWarning, warn
from oddshift.client.fields import Fields
from oddshift.client.frames import Table, from_records, is_pandas, is_table, without_nan
from oddshift.client.scores import Scores
from oddshift.client.stored import Job, Resource
from oddshift.client.transport import Transport
from oddshift.client.uploads import add_columns, upload_new_rows

if TYPE_CHECKING:
    import polars as pl

_CLASSES = {"linear": "incremental_linear", "tree": "incremental_tree", "rule": "linear_rule"}
_WARNINGS_OF_A_KIND = 3


def _has_own_propensity(transport: Transport, fit_id: str | None) -> bool:
    """Whether the fit's propensity came from a user's estimator, which the server never had."""
    model = transport.json("GET", f"fits/{fit_id}")["propensity_model"] if fit_id else {}
    return any(column.startswith(OWN_PROPENSITY) for column in (model.get("columns") or {}).values())


def _score(transport: Transport, policy_id: str, fit_id: str | None, rows: Any, fields: dict[str, Any]) -> Scores:
    own = transport.own_models.get(fit_id or "")
    own = own if own and own.has_propensity else None
    with ExitStack() as temporary:

        def for_now(described: dict[str, Any]) -> Dataset:
            dataset = Dataset(transport, described)
            temporary.callback(dataset.delete)
            return dataset

        if isinstance(rows, list) and own is None:
            source: dict[str, Any] = {"rows": list(map(without_nan, rows))}
        else:
            table = from_records(rows) if isinstance(rows, list) else rows
            dataset = table if isinstance(table, Dataset) else for_now(upload_new_rows(transport, table, fit_id))
            if own:
                dataset = for_now(add_columns(transport, dataset._data, own.for_scoring(dataset._data["id"])))
            source = {"dataset_id": dataset}
        try:
            data = transport.json("POST", f"policies/{policy_id}/scores", source | with_column_names(fields))
        except OddshiftError as error:
            if error.code == "unknown_column" and own is None and _has_own_propensity(transport, fit_id):
                error.detail += " The fit's propensity is from estimators that only the client which trained them has."
            raise
    scores = Scores(data, rows.index if is_pandas(rows) else None)
    warn(scores._notices())
    return scores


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
    return policy._learned_id() if isinstance(policy, Optimization) else policy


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
        """`policy_class` is "linear", "tree", "rule" or the API's object, whose fields may also be given alone."""
        asked: Mapping[str, Any] = (
            {"type": _CLASSES.get(policy_class, policy_class)} if isinstance(policy_class, str) else policy_class
        )
        own = [name for name in ("features", "max_odds_ratio", "max_depth", "min_leaf_rows") if name in fields]
        asked = {**asked, **{name: fields.pop(name) for name in own}}
        covariates = self.wait()._data["covariates"]
        constraints = [with_known_column(constraint, covariates) for constraint in constraints]
        request = {"fit_id": self, "policy_class": asked, "constraints": constraints}
        return Optimization._submit(self._transport, request | fields, wait)

    def nuisances(self) -> "pl.DataFrame":
        """Each row's out-of-fold predictions."""
        import polars as pl

        response = self._transport.send("GET", f"{self.wait()._path}/nuisances", params={"format": "parquet"})
        return pl.read_parquet(BytesIO(response.content))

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
    """Its tables are `results`, `groups`, `periods` and `times`."""

    _collection = "evaluations"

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
            "times": as_columns(
                name | {"time": point["time"]} | flattened(point)
                for name, result in named
                for point in result.get("times", ())
            ),
        }


class Optimization(Job, shapes.OptimizationShape):
    """Its tables are `performance`, `constraints` and `frontier`. The fields of `result` are also its own."""

    _collection = "optimizations"

    def score(self, rows: "Table | Dataset | list[dict[str, Any]]", **fields: Any) -> Scores:
        """Applies the learned policy. With a `seed`, it also draws who is treated."""
        return _score(self._transport, self._learned_id(), self._data["fit_id"], rows, fields)

    def rule(self) -> Fields:
        """The policy for people to read: a tree's `groups`, with their chances before and after, or its `sums`."""
        return Fields(self._transport.json("GET", f"{self.wait()._path}/rule"))

    def _learned_id(self) -> str:
        policy_id = self.wait()._data["result"]["policy_id"]
        if policy_id is None:
            raise OddshiftError("infeasible", "No policy met the constraints, so there is none to score or evaluate.")
        return str(policy_id)

    def _tables(self) -> dict[str, Columns]:
        result, shown = self._data["result"], ("type", "bound", "current", "in_sample", "certified", "binding")
        return {
            "performance": as_columns(
                {"rows": name} | flattened(result[name]) for name in ("held_out", "in_sample") if result[name]
            ),
            "constraints": as_columns({name: found[name] for name in shown} for found in result["constraints"]),
            "frontier": as_columns(
                {"bound": point["bound"], "feasible": point["feasible"], "held_out": bool(point["held_out"])}
                | flattened(point["held_out"] or point["in_sample"] or {})
                for point in result["frontier"] or ()
            ),
        }


class Policy(Resource, shapes.PolicyShape):
    _collection = "policies"

    def score(self, rows: "Table | Dataset | list[dict[str, Any]]", fit: Fit | None = None, **fields: Any) -> Scores:
        """A policy that was not learned needs a `fit` for the propensity."""
        fit_id = fit.wait()._data["id"] if fit else self._data["fit_id"]
        return _score(self._transport, self._data["id"], fit_id, rows, fields | ({"fit_id": fit_id} if fit else {}))

    def _tables(self) -> dict[str, Columns]:
        return {"spec": {"field": list(self._data["spec"]), "value": list(map(str, self._data["spec"].values()))}}
