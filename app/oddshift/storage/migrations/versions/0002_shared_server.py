"""Evaluations become jobs, and the tables by which processes share one database and one store."""

import uuid

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for column in (
        sa.Column("status", sa.String(16), nullable=False, server_default="succeeded"),
        sa.Column("fraction", sa.Float, nullable=False, server_default="1"),
        sa.Column("stage", sa.String(100), nullable=False, server_default="succeeded"),
        sa.Column("error", sa.JSON),
        sa.Column("started_at", sa.DateTime(timezone=True)),
        sa.Column("finished_at", sa.DateTime(timezone=True)),
    ):
        op.add_column("evaluations", column)
    op.execute("UPDATE evaluations SET started_at = created_at, finished_at = created_at")
    op.create_index("ix_evaluations_status", "evaluations", ["status"])
    op.create_table(
        "leases",
        sa.Column("name", sa.String(200), primary_key=True),
        sa.Column("token", sa.String(32), nullable=False),
        sa.Column("expires_at", sa.Float(53), nullable=False),
    )
    op.create_table(
        "turns",
        sa.Column("workspace", sa.String(64), primary_key=True),
        sa.Column("last_turn", sa.Integer, nullable=False),
    )
    instance = op.create_table(
        "instance",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("has_store", sa.Boolean, nullable=False),
        sa.Column("current_turn", sa.Integer, nullable=False),
        sa.Column("restored_from", sa.String(40)),
    )
    op.bulk_insert(instance, [{"id": uuid.uuid4().hex, "has_store": False, "current_turn": 1}])
