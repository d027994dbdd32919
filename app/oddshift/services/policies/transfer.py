"""Taking a stored policy out, as a bundle or as SQL, and a bundle in."""

from hashlib import sha256
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from oddshift.notices import Notice
from oddshift.schemas.exports import ExportOptions
from oddshift.schemas.policies import Policy
from oddshift.services.bundles.reading import read_bundle
from oddshift.services.bundles.writing import write_bundle
from oddshift.services.scores.sources import FromBundle, find_source
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import POLICIES, create, find, new_row
from oddshift.services.sql.query import write_sql
from oddshift.storage import schema


def export_policy(context: Context, policy_id: str, asked: ExportOptions) -> tuple[bytes, list[Notice]]:
    source = find_source(context, find(context, POLICIES, policy_id), asked.fit_id)
    if asked.format == "sql":
        query, warnings = write_sql(source.open(context.store), asked)
        return query.encode(), warnings
    if isinstance(source, FromBundle):
        return source.content, []
    return write_bundle(source.open(context.store), source.stored.name), []


def checked_policy(path: Path) -> dict[str, Any]:
    """What the database is to keep of the policy in this file."""
    bundle = read_bundle(path.read_bytes())
    return {"name": bundle.name, "spec": bundle.scorer.spec.model_dump(mode="json"), "imported": True}


def import_bundle(context: Context, path: Path, name: str | None, idempotency_key: str | None) -> Policy:
    content = path.read_bytes()

    def build() -> dict[str, Any]:
        # In a process of its own, which has a limit on its memory.
        request = context.compute.isolated(checked_policy, path, wanted=context.wanted)
        return new_row(POLICIES, context.workspace, request | {"name": name or request["name"]})

    def keep(connection: sa.Connection, row: dict[str, Any]) -> None:
        connection.execute(schema.bundles.insert().values(id=row["id"], content=content))

    return create(context, POLICIES, idempotency_key, [sha256(content).hexdigest(), name], build, keep)
