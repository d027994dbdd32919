"""Finding, listing and creating the rows of any resource, always within one workspace."""

import hashlib
import json
import re
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Generic, TypeVar

import sqlalchemy as sa
from pydantic import BaseModel

from oddshift.errors import ConflictError, InvalidInputError, NotFoundError
from oddshift.schemas.common import Resource
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.evaluations import Evaluation
from oddshift.schemas.fits import Fit
from oddshift.schemas.optimizations import Optimization
from oddshift.schemas.policies import Policy
from oddshift.services.context import Context
from oddshift.storage import schema
from oddshift.storage.artifacts import FORMAT_VERSION

R = TypeVar("R", bound=Resource)

ID_PATTERN = r"[a-z]+_[0-9a-f]{26}"


@dataclass(frozen=True)
class Kind(Generic[R]):
    noun: str
    prefix: str
    table: sa.Table
    model: type[R]

    def new_id(self) -> str:
        """Ids sort by time, so an id is also a paging cursor that outlives its resource."""
        return f"{self.prefix}_{time.time_ns() // 1000:014x}{secrets.token_hex(6)}"

    def resource(self, row: sa.RowMapping) -> R:
        if row["format_version"] > FORMAT_VERSION:
            raise ConflictError("newer_format", f"This {self.noun} was stored by a newer release. Upgrade the server.")
        # SQLite drops the time zone, and PostgreSQL answers in the session's.
        fields: dict[str, Any] = {
            name: (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))
            if isinstance(value, datetime)
            else value
            for name, value in row.items()
        }
        if "status" in fields:
            fields["progress"] = {"fraction": row["fraction"], "stage": row["stage"]}
        else:
            fields |= row["result"] or {}
        return self.model.model_validate(fields | row["request"])


DATASETS = Kind("dataset", "ds", schema.datasets, Dataset)
FITS = Kind("fit", "fit", schema.fits, Fit)
POLICIES = Kind("policy", "pol", schema.policies, Policy)
EVALUATIONS = Kind("evaluation", "ev", schema.evaluations, Evaluation)
OPTIMIZATIONS = Kind("optimization", "opt", schema.optimizations, Optimization)


def _select(context: Context, kind: Kind[R]) -> sa.Select[Any]:
    return sa.select(kind.table).where(kind.table.c.workspace == context.workspace)


def find(context: Context, kind: Kind[R], resource_id: str, pointer: str | None = None) -> R:
    """Another workspace's resource is as absent as one that never existed."""
    if re.fullmatch(ID_PATTERN, resource_id):
        with context.database.connect() as connection:
            if (
                row := connection.execute(_select(context, kind).where(kind.table.c.id == resource_id))
                .mappings()
                .first()
            ):
                return kind.resource(row)
    raise NotFoundError("not_found", f"There is no {kind.noun} with the id '{resource_id[:100]}'.", pointer)


def list_page(context: Context, kind: Kind[R], limit: int, after: str | None) -> tuple[list[R], str | None]:
    query = _select(context, kind).order_by(kind.table.c.id).limit(limit + 1)
    with context.database.connect() as connection:
        rows = connection.execute(query.where(kind.table.c.id > after) if after else query).mappings().all()
    return [kind.resource(row) for row in rows[:limit]], rows[limit - 1]["id"] if len(rows) > limit else None


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def new_row(kind: Kind[R], workspace: str, request: BaseModel | dict[str, Any], **columns: Any) -> dict[str, Any]:
    return {
        "id": kind.new_id(),
        "workspace": workspace,
        "created_at": datetime.now(UTC),
        "format_version": FORMAT_VERSION,
        "request": request if isinstance(request, dict) else request.model_dump(mode="json"),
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
            found = connection.execute(query).mappings().first()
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
            stored = connection.execute(kind.table.insert().values(row).returning(kind.table)).mappings().one()
            if with_row:
                with_row(connection, row)
    except sa.exc.IntegrityError:
        if replayed := earlier():
            return replayed
        raise NotFoundError("not_found", f"What this {kind.noun} is built on has just been deleted.") from None
    return kind.resource(stored)
