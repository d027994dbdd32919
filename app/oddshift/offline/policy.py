"""A policy from a bundle."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from oddshift import errors
from oddshift.client.columns import with_column_names
from oddshift.client.errors import OddshiftError, Remedy, warn
from oddshift.client.frames import is_pandas, without_nan
from oddshift.client.scores import Scores
from oddshift.client.transport import as_json
from oddshift.notices import Notice
from oddshift.offline.files import as_table
from oddshift.schemas.bundles import MAX_BUNDLE_BYTES
from oddshift.schemas.datasets import ReadOptions
from oddshift.schemas.policies import Drawing, ScoreRequest
from oddshift.services.bundles.reading import read_bundle
from oddshift.services.scores.scorer import ScoredRows
from oddshift.services.scores.shapes import as_lists


@contextmanager
def as_the_client_raises() -> Iterator[None]:
    try:
        yield
    except errors.OddshiftError as error:
        remedy = Remedy(error.remedy.pointer, error.remedy.value) if error.remedy else None
        fields = [{"pointer": error.pointer, "detail": error.detail}] if error.pointer else []
        raise OddshiftError(error.code, error.detail, error.status, fields, remedy) from None
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        where, what = ".".join(map(str, first["loc"][:3])), first["msg"].removeprefix("Value error, ")
        raise OddshiftError("invalid_request", f"{where}: {what}" if where else what, 422) from None


class LoadedPolicy:
    """`columns` are those that rows must have, and `arms` has the reference first. Threads can share one."""

    def __init__(self, content: bytes) -> None:
        with as_the_client_raises():
            bundle = read_bundle(content)
        self._scorer = scorer = bundle.scorer
        self.name, self.arms = bundle.name, list(scorer.study.arms.levels)
        self.spec: dict[str, Any] = scorer.spec.model_dump(mode="json")
        self.columns = list(dict.fromkeys([*scorer.study.propensity_columns, *(use.column for use in scorer.uses())]))

    def __repr__(self) -> str:
        return f"LoadedPolicy {self.name or self.spec['type']!r}"

    def _scored(self, rows: Any, fields: dict[str, Any]) -> ScoredRows:
        scorer, fields = self._scorer, with_column_names(fields)
        with as_the_client_raises():
            if isinstance(rows, list):
                request = ScoreRequest.model_validate(
                    json.loads(as_json(fields | {"rows": list(map(without_nan, rows))}))
                )
                return scorer.score(scorer.new_rows(request.rows or [], request.labelled, "/rows"), request)
            reading = {name: fields.pop(name) for name in ReadOptions.model_fields if name in fields}
            asked = Drawing.model_validate(json.loads(as_json(fields)))
            with as_table(rows, reading, scorer.study) as table:
                scored = scorer.score(scorer.new_rows(table, asked.labelled, "/rows"), asked)
        # There was no upload to warn of the file, so whatever is not about another column is said here.
        unread = [f"'{name}'" for name in table.columns if name not in self.columns]
        of_file = [each for each in table.dataset.warnings if not any(name in each.message for name in unread)]
        return replace(scored, warnings=[*(Notice(each.code, each.message) for each in of_file), *scored.warnings])

    def score(self, rows: Any, **fields: Any) -> Scores:
        """Gives the server's scores for a frame, a file or a list of rows.

        `fields` are `id_column`, `seed`, `draw`, `holdout` and `labelled`, and the options for reading a file.
        """
        scored = self._scored(rows, fields)
        data = as_lists(scored) | {"warnings": list(map(asdict, scored.warnings))}
        scores = Scores(data, rows.index if is_pandas(rows) else None)
        warn(scores._notices())
        return scores


def load_policy(path: str | os.PathLike[str]) -> LoadedPolicy:
    """Checks a bundle and opens it. Nothing in it is run."""
    with Path(path).expanduser().open("rb") as file:
        return LoadedPolicy(file.read(MAX_BUNDLE_BYTES + 1))
