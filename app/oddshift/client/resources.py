"""The API's resources. Their fields are attributes, and further keyword arguments are further fields of a request."""

from collections.abc import Hashable, Iterable, Mapping
from io import BytesIO
from typing import TYPE_CHECKING, Any

from oddshift.client import shapes
from oddshift.client.columns import column_name, with_column_names, with_known_column
from oddshift.client.display import Columns, as_columns, codes, flattened, policy_label
from oddshift.client.errors import OddshiftError, warn
from oddshift.client.frames import Table, is_pandas, is_table, opened, without_nan
from oddshift.client.scores import Scores
from oddshift.client.stored import Job, Resource
from oddshift.client.transport import Transport, new_key

if TYPE_CHECKING:
    import polars as pl

_CLASSES = {"linear": "incremental_linear", "tree": "incremental_tree", "rule": "linear_rule"}
_WARNINGS_OF_A_KIND = 3


def _column_markers(markers: Any) -> Any:
    """From {column: marker or markers} to the API's COLUMN=MARKER."""
    if not isinstance(markers, Mapping):
        return markers
    return [
        f"{column_name(name)}={marker}"
        for name, own in markers.items()
        for marker in (own if isinstance(own, list | tuple | set) else [own])
    ]


def upload(transport: Transport, table: Table, options: dict[str, Any]) -> "Dataset":
    with opened(table) as source:
        own = options.get("text_columns")
        own = [] if own is None else [own] if isinstance(own, str | int) else own
        options = {"name": source.name} | options | {"text_columns": [*source.codes, *map(column_name, own)]}
        options["column_missing"] = _column_markers(options.get("column_missing"))
        if options.get("missing") in ([], ()):
            # An empty list would vanish from the query, and so leave the usual markers.
            options["missing"] = ""
        query = {name: value for name, value in options.items() if value is not None}
        return Dataset(transport, transport.json("POST", "datasets", file=source.file, params=query, headers=new_key()))


def _upload_new_rows(transport: Transport, table: Table, fit_id: str | None) -> "Dataset":
    """Where a word among numbers has them refused, they are sent again with the markers of the fit's covariates."""
    try:
        return upload(transport, table, {})
    except OddshiftError as error:
        if error.code != "stray_text" or fit_id is None:
            raise
        fit = transport.json("GET", f"fits/{fit_id}")
        study = transport.json("GET", f"datasets/{fit['dataset_id']}")["options"]
        shared = (study["missing"] or []) + study.get("also_missing", [])
        own = [entry for entry in study.get("column_missing", []) if entry.rpartition("=")[0] in fit["covariates"]]
        if not shared and not own:
            raise
    return upload(transport, table, {"also_missing": shared, "column_missing": own})


def _score(transport: Transport, policy_id: str, fit_id: str | None, rows: Any, fields: dict[str, Any]) -> Scores:
    def scored(**source: Any) -> dict[str, Any]:
        return transport.json("POST", f"policies/{policy_id}/scores", source | with_column_names(fields))

    if isinstance(rows, Dataset | list):
        data = scored(rows=list(map(without_nan, rows))) if isinstance(rows, list) else scored(dataset_id=rows)
    else:
        dataset = _upload_new_rows(transport, rows, fit_id)
        try:
            data = scored(dataset_id=dataset)
        finally:
            dataset.delete()
    scores = Scores(data, rows.index if is_pandas(rows) else None)
    warn(scores._notices())
    return scores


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
        """`covariates` are every confounder, and nothing measured after treatment. Empty says it was randomised."""
        study = {"dataset_id": self, "treatment": treatment, "outcome": outcome, "covariates": covariates}
        return Fit._submit(self._transport, study | fields, wait)

    def _tables(self) -> dict[str, Columns]:
        shown = ("name", "type", "missing", "distinct", "minimum", "mean", "maximum")
        return {"columns": as_columns({name: column.get(name) for name in shown} for column in self._data["columns"])}


class Fit(Job, shapes.FitShape):
    _collection = "fits"

    def evaluate(
        self, deltas: Iterable[float] = (), *, policies: Iterable[Any] = (), wait: bool = True, **fields: Any
    ) -> "Evaluation":
        """`deltas` multiply everyone's odds. `policies` are specs, stored policies or optimizations.

        `population` may be a dataset, or a frame, which is uploaded and kept as one.
        """
        request = {"fit_id": self.wait(), "deltas": deltas, "policies": list(map(_policy, policies))} | fields
        if "baseline" in fields:
            request["baseline"] = _policy(fields["baseline"])
        population, uploaded = fields.get("population"), None
        if population is not None and is_table(population):
            population = uploaded = _upload_new_rows(self._transport, population, self._data["id"])
        if isinstance(population, Dataset):
            request["population"] = {"dataset_id": population}
        try:
            return Evaluation._submit(self._transport, request, wait)
        except OddshiftError as error:
            if uploaded and error.status == 422:
                uploaded.delete()
            raise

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
        return {name: as_columns(diagnostics[name]) for name in ("balance", "calibration")} | {
            "periods": as_columns(periods)
        }


class Evaluation(Job, shapes.EvaluationShape):
    """Its tables are `results`, `groups` and `periods`."""

    _collection = "evaluations"

    def _notices(self) -> list[tuple[str, str]]:
        by_code: dict[str, list[str]] = {}
        for result in self._data["results"]:
            for warning in result["warnings"]:
                by_code.setdefault(warning["code"], []).append(f"{policy_label(result)}: {warning['message']}")
        for messages in by_code.values():
            if (more := len(messages) - _WARNINGS_OF_A_KIND) > 1:
                messages[_WARNINGS_OF_A_KIND:] = [f"The same holds for {more} more policies."]
        return super()._notices() + [(code, message) for code, messages in by_code.items() for message in messages]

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
        }


class Optimization(Job, shapes.OptimizationShape):
    """Its tables are `performance`, `constraints` and `frontier`. The fields of `result` are also its own."""

    _collection = "optimizations"

    def score(self, rows: "Table | Dataset | list[dict[str, Any]]", **fields: Any) -> Scores:
        """Applies the learned policy. With a `seed`, it also draws who is treated."""
        return _score(self._transport, self._learned_id(), self._data["fit_id"], rows, fields)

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
