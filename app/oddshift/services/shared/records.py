"""Finding and creating the rows of any resource, always within one workspace."""

import hashlib
import json
import re
import secrets
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Generic, TypeVar

import sqlalchemy as sa
from pydantic import BaseModel

from oddshift.errors import ConflictError, InvalidInputError, NotFoundError
from oddshift.schemas.audits import Audit
from oddshift.schemas.common import ID_PATTERN, Closed, Resource
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.effects import Effects
from oddshift.schemas.evaluations import AnyEvaluation, Evaluation, EvaluationWithoutResults
from oddshift.schemas.fits import Fit
from oddshift.schemas.optimizations import Optimization
from oddshift.schemas.policies import Policy
from oddshift.schemas.scorings import Scoring
from oddshift.schemas.uploads import TableUpload
from oddshift.services.shared.context import Context
from oddshift.services.shared.earlier_results import with_todays_fields
from oddshift.services.shared.lost_rows import LostRows
from oddshift.storage import schema
from oddshift.storage.artifacts import FORMAT_VERSION

R = TypeVar("R", bound=Resource)


def _in_utc(moment: datetime) -> datetime:
    """SQLite drops the time zone, and PostgreSQL answers in the session's."""
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


@dataclass(frozen=True)
class Kind(Generic[R]):
    """A result's fields stand beside the request's unless the model has `result`. Without one, it is `bare_model`."""

    noun: str
    prefix: str
    table: sa.Table
    model: type[R]
    bare_model: type[R] | None = None

    @property
    def word(self) -> str:
        """The noun, as it stands in the names of operations and in error codes."""
        return self.noun.replace(" ", "_")

    def new_id(self) -> str:
        """Ids sort by time, so an id is also a paging cursor that outlives its resource."""
        return f"{self.prefix}_{time.time_ns() // 1000:014x}{secrets.token_hex(6)}"

    def resource(self, row: Mapping[Any, Any]) -> R:
        if row["format_version"] > FORMAT_VERSION:
            raise ConflictError("newer_format", f"This {self.noun} was stored by a newer release. Upgrade the server.")
        result = with_todays_fields(self.table, row["result"])
        fields: dict[str, Any] = {**row, "result": result}
        fields |= {name: _in_utc(value) for name, value in row.items() if isinstance(value, datetime)}
        if "status" in fields:
            fields["progress"] = {"fraction": row["fraction"], "stage": row["stage"]}
        if "result" not in self.model.model_fields:
            fields |= result or {}
        model = self.bare_model if self.bare_model and not row["result"] else self.model
        return model.model_validate(fields | row["request"])


DATASETS = Kind("dataset", "ds", schema.datasets, Dataset)
TABLE_UPLOADS = Kind("upload", "up", schema.uploads, TableUpload)
FITS = Kind("fit", "fit", schema.fits, Fit)
POLICIES = Kind("policy", "pol", schema.policies, Policy)
EVALUATIONS = Kind[AnyEvaluation]("evaluation", "ev", schema.evaluations, Evaluation, EvaluationWithoutResults)
OPTIMIZATIONS = Kind("optimization", "opt", schema.optimizations, Optimization)
AUDITS = Kind("audit", "aud", schema.audits, Audit)
EFFECTS = Kind("effects job", "eff", schema.effects, Effects)
SCORINGS = Kind("scoring", "sco", schema.scorings, Scoring)


def _select(context: Context, kind: Kind[R]) -> sa.Select[Any]:
    return sa.select(kind.table).where(kind.table.c.workspace == context.workspace)


def find_row(context: Context, kind: Kind[R], resource_id: str, pointer: str | None = None) -> Mapping[Any, Any]:
    """As the database has it. Another workspace's resource is as absent as one that never existed."""
    if re.fullmatch(ID_PATTERN, resource_id):
        with context.database.connect() as connection:
            row = connection.execute(_select(context, kind).where(kind.table.c.id == resource_id)).mappings().first()
            if row:
                return LostRows(connection).warned(kind.table, row)
    raise NotFoundError("not_found", f"There is no {kind.noun} with the id '{resource_id[:100]}'.", pointer)


def find(context: Context, kind: Kind[R], resource_id: str, pointer: str | None = None) -> R:
    """The resource with this id in the caller's workspace, or a 404 at `pointer`."""
    return kind.resource(find_row(context, kind, resource_id, pointer))


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def reservation_name(context: Context, kind: Kind[R], idempotency_key: str) -> str:
    return f"key/{kind.prefix}/{context.workspace}/{_digest(idempotency_key)}"


def new_row(kind: Kind[R], workspace: str, request: Closed | dict[str, Any], **columns: Any) -> dict[str, Any]:
    return {
        "id": kind.new_id(),
        "workspace": workspace,
        "created_at": datetime.now(UTC),
        "format_version": FORMAT_VERSION,
        "request": request if isinstance(request, dict) else request.stored_form(),
        **columns,
    }


def create(
    context: Context,
    kind: Kind[R],
    idempotency_key: str | None,
    request: Any,
    build: Callable[[], dict[str, Any]],
    with_row: Callable[[sa.Connection, dict[str, Any]], None] | None = None,
) -> R:
    """Inserts the row that `build` returns, unless the key has made one already.

    `request` is what must match for a key to be used again. `with_row` runs in the inserting transaction.
    """
    identity = {}
    if idempotency_key is not None:
        content = request.model_dump(mode="json") if isinstance(request, BaseModel) else request
        identity = {"idempotency_key": _digest(idempotency_key), "fingerprint": _digest(content)}

    def earlier() -> R | None:
        if not identity:
            return None
        query = _select(context, kind).where(kind.table.c.idempotency_key == identity["idempotency_key"])
        with context.database.connect() as connection:
            stored = connection.execute(query).mappings().first()
            found = LostRows(connection).warned(kind.table, stored) if stored else None
        if found and found["fingerprint"] != identity["fingerprint"]:
            raise InvalidInputError(
                "idempotency_key_reused",
                f"This Idempotency-Key made the {kind.noun} {found['id']} from a different request. Use a new key.",
            )
        return kind.resource(found) if found else None

    if replayed := earlier():
        return replayed
    row = build() | identity
    try:
        with context.database.begin() as connection:
            connection.execute(kind.table.insert().values(row))
            if with_row:
                with_row(connection, row)
    except sa.exc.IntegrityError:
        if replayed := earlier():
            return replayed
        raise NotFoundError("not_found", f"What this {kind.noun} is built on has just been deleted.") from None
    return kind.resource(dict.fromkeys(kind.table.c.keys()) | row)
