"""The first schema. A released migration is never edited."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _create_resource(name: str, *columns: sa.Column[Any]) -> None:
    op.create_table(
        name,
        sa.Column("id", sa.String(40), primary_key=True),
        sa.Column("workspace", sa.String(64), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("format_version", sa.Integer, nullable=False),
        sa.Column("idempotency_key", sa.String(64)),
        sa.Column("fingerprint", sa.String(64)),
        sa.Column("request", sa.JSON, nullable=False),
        sa.Column("result", sa.JSON),
        *columns,
    )
    op.create_index(f"ix_{name}_workspace", name, ["workspace", "id"])
    op.create_index(f"ix_{name}_idempotency", name, ["workspace", "idempotency_key"], unique=True)


def _job_columns() -> list[sa.Column[Any]]:
    return [
        sa.Column("status", sa.String(16), nullable=False, index=True),
        sa.Column("fraction", sa.Float, nullable=False),
        sa.Column("stage", sa.String(100), nullable=False),
        sa.Column("error", sa.JSON),
        sa.Column("started_at", sa.DateTime(timezone=True)),
        sa.Column("finished_at", sa.DateTime(timezone=True)),
    ]


def _reference(name: str, table: str, nullable: bool = False) -> sa.Column[Any]:
    return sa.Column(name, sa.String(40), sa.ForeignKey(f"{table}.id"), nullable=nullable, index=True)


def upgrade() -> None:
    _create_resource("datasets", sa.Column("sha256", sa.String(64), nullable=False))
    _create_resource("fits", _reference("dataset_id", "datasets"), *_job_columns())
    _create_resource("policies", _reference("fit_id", "fits", nullable=True))
    _create_resource("evaluations", _reference("fit_id", "fits"))
    _create_resource(
        "optimizations", _reference("fit_id", "fits"), _reference("policy_id", "policies", True), *_job_columns()
    )
    op.create_table(
        "workers",
        sa.Column("id", sa.String(64), primary_key=True),
        sa.Column("slots", sa.Integer, nullable=False),
        sa.Column("seen_at", sa.Float(53), nullable=False),
    )
    op.create_table(
        "tombstones",
        sa.Column("prefix", sa.String(200), primary_key=True),
        sa.Column("created_at", sa.Float(53), nullable=False),
    )
