"""Audits, and the bundles of imported policies."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def _reference(name: str, table: str) -> sa.Column[Any]:
    return sa.Column(name, sa.String(40), sa.ForeignKey(f"{table}.id"), nullable=False, index=True)


def upgrade() -> None:
    op.create_table(
        "audits",
        sa.Column("id", sa.String(40), primary_key=True),
        sa.Column("workspace", sa.String(64), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("format_version", sa.Integer, nullable=False),
        sa.Column("idempotency_key", sa.String(64)),
        sa.Column("fingerprint", sa.String(64)),
        sa.Column("request", sa.JSON, nullable=False),
        sa.Column("result", sa.JSON),
        _reference("fit_id", "fits"),
        sa.Column("status", sa.String(16), nullable=False, index=True),
        sa.Column("fraction", sa.Float, nullable=False),
        sa.Column("stage", sa.String(100), nullable=False),
        sa.Column("error", sa.JSON),
        sa.Column("started_at", sa.DateTime(timezone=True)),
        sa.Column("finished_at", sa.DateTime(timezone=True)),
        _reference("policy_id", "policies"),
        _reference("dataset_id", "datasets"),
    )
    op.create_index("ix_audits_workspace", "audits", ["workspace", "id"])
    op.create_index("ix_audits_idempotency", "audits", ["workspace", "idempotency_key"], unique=True)
    op.create_table(
        "bundles",
        sa.Column("id", sa.String(40), sa.ForeignKey("policies.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
