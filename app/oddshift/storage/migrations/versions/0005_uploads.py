"""Tables that are uploaded in parts."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "uploads",
        sa.Column("id", sa.String(40), primary_key=True),
        sa.Column("workspace", sa.String(64), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("format_version", sa.Integer, nullable=False),
        sa.Column("idempotency_key", sa.String(64)),
        sa.Column("fingerprint", sa.String(64)),
        sa.Column("request", sa.JSON, nullable=False),
        sa.Column("result", sa.JSON),
        sa.Column("folder", sa.String(200), nullable=False, index=True),
        sa.Column("rows", sa.BigInteger, nullable=False),
        sa.Column("parts_received", sa.Integer, nullable=False),
        sa.Column("dataset_id", sa.String(40), sa.ForeignKey("datasets.id", ondelete="CASCADE"), index=True),
    )
    op.create_index("ix_uploads_workspace", "uploads", ["workspace", "id"])
    op.create_index("ix_uploads_idempotency", "uploads", ["workspace", "idempotency_key"], unique=True)
    op.create_table(
        "upload_parts",
        sa.Column("upload_id", sa.String(40), sa.ForeignKey("uploads.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("path", sa.String(600), nullable=False),
        sa.Column("first_row", sa.BigInteger, nullable=False),
        sa.Column("sha256", sa.String(64), nullable=False),
        sa.Column("rows", sa.BigInteger, nullable=False),
        sa.Column("shard", sa.String(40)),
        sa.Column("summary", sa.JSON),
    )
    op.create_index("ix_upload_parts_path", "upload_parts", ["upload_id", "path"])
    op.create_index("ix_upload_parts_sha256", "upload_parts", ["upload_id", "sha256"])
