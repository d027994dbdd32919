"""What can be done with a policy, whether it was learned, written or imported."""

import os
from abc import ABC, abstractmethod
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from oddshift.client.audit import Audit
from oddshift.client.columns import OWN_PROPENSITY, column_name, with_column_names
from oddshift.client.errors import OddshiftError, OddshiftWarning, warn
from oddshift.client.frames import is_pandas
from oddshift.client.new_rows import as_dataset, as_source, has_own_propensity_here
from oddshift.client.scores import Scores
from oddshift.client.scoring import Scoring
from oddshift.client.stored import Job, table_path
from oddshift.client.transport import Transport


class InUse(ABC):
    """A policy that has no fit of its own needs a `fit`, which gives the propensity."""

    _transport: Transport
    _data: dict[str, Any]

    @abstractmethod
    def _policy_id(self) -> str: ...

    def _fit_fields(self, fit: Job | None) -> tuple[str | None, dict[str, Any]]:
        """The id of the fit in effect, and what a request must say of it."""
        return (self._data["fit_id"], {}) if fit is None else (fit.wait()._data["id"], {"fit_id": fit._data["id"]})

    def _has_own_propensity(self, fit_id: str | None) -> bool:
        """Whether the fit's propensity came from a user's estimator, which the server never had."""
        model = self._transport.json("GET", f"fits/{fit_id}")["propensity_model"] if fit_id else {}
        return any(column.startswith(OWN_PROPENSITY) for column in (model.get("columns") or {}).values())

    def score(self, rows: Any, fit: Job | None = None, **fields: Any) -> Scores:
        """Applies the policy to a frame, a file, a dataset or a list of rows. A `seed` draws the decisions."""
        path, (fit_id, of_fit) = f"policies/{self._policy_id()}/scores", self._fit_fields(fit)
        has_own = has_own_propensity_here(self._transport, fit_id)
        with ExitStack() as temporary:
            source = as_source(self._transport, rows, fit_id, temporary)
            try:
                data = self._transport.json("POST", path, source | with_column_names(fields) | of_fit)
            except OddshiftError as error:
                if error.code == "unknown_column" and not has_own and self._has_own_propensity(fit_id):
                    error.detail += (
                        " The fit's propensity is from estimators that only the client which trained them has."
                    )
                raise
        scores = Scores(data, rows.index if is_pandas(rows) else None)
        warn(scores._notices())
        return scores

    def save_scores(self, rows: Any, path: str | os.PathLike[str], fit: Job | None = None, **fields: Any) -> Path:
        """The same for a table of any size, with progress. The scores go to a .parquet or .csv file."""
        file, policy_id, (fit_id, of_fit) = table_path(path), self._policy_id(), self._fit_fields(fit)
        with ExitStack() as temporary:
            dataset = as_dataset(self._transport, rows, fit_id, temporary)
            request = {"policy_id": policy_id, "dataset_id": dataset["id"]} | fields | of_fit
            scoring = Scoring._submit(self._transport, request, wait=False)
            temporary.callback(scoring.delete)
            return scoring.save(file)

    def _exported(self, fit: Job | None, query: dict[str, Any]) -> bytes:
        path, (fit_id, of_fit) = f"policies/{self._policy_id()}/export", self._fit_fields(fit)
        given = {name: value for name, value in with_column_names(query).items() if value is not None}
        content = self._transport.download(path, given | of_fit)
        if self._has_own_propensity(fit_id):
            message = (
                f"Your own estimator is not exported. Rows must bring its chances, in the {OWN_PROPENSITY} columns."
            )
            warn([OddshiftWarning("own_propensity_not_exported", message)])
        return content

    def export(self, path: str | os.PathLike[str], fit: Job | None = None) -> Path:
        """Saves the policy as a bundle, which `oddshift.load_policy` scores with no server."""
        content = self._exported(fit, {"format": "bundle"})
        (file := Path(path).expanduser()).write_bytes(content)
        return file

    def sql(self, table: str = "people", dialect: str = "postgresql", fit: Job | None = None, **options: Any) -> str:
        """A SELECT that adds the scores to a table. `options` are the export route's, such as `id_column`."""
        return self._exported(fit, {"format": "sql", "table": table, "dialect": dialect} | options).decode()

    def audit(
        self, rows: Any, *, id_column: Any, seed: int, fit: Job | None = None, wait: bool = True, **fields: Any
    ) -> Audit:
        """`rows` are people who were scored, with what they got and how they fared. They are kept as a dataset."""
        policy_id, (fit_id, of_fit) = self._policy_id(), self._fit_fields(fit)
        with ExitStack() as unless_accepted:
            request = {"policy_id": policy_id, "id_column": column_name(id_column), "seed": seed} | fields | of_fit
            request["dataset_id"] = as_dataset(self._transport, rows, fit_id, unless_accepted)["id"]
            audit = Audit._submit(self._transport, request, wait=False)
            unless_accepted.pop_all()
        return audit.wait() if wait else audit

    def as_scored(self) -> dict[str, str]:
        """The spec for evaluating it on other data with the probabilities that scoring gives."""
        return {"type": "as_scored", "policy_id": self._policy_id()}
