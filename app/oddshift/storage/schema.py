"""The database's tables as the code reads them. The migrations create them, and a test keeps the two alike."""

from typing import Any

import sqlalchemy as sa

metadata = sa.MetaData()


def _resource(name: str, *columns: sa.Column[Any] | sa.Index) -> sa.Table:
    return sa.Table(
        name,
        metadata,
        sa.Column("id", sa.String(40), primary_key=True),
        sa.Column("workspace", sa.String(64), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("format_version", sa.Integer, nullable=False),
        sa.Column("idempotency_key", sa.String(64)),
        sa.Column("fingerprint", sa.String(64)),
        sa.Column("request", sa.JSON, nullable=False),
        sa.Column("result", sa.JSON(none_as_null=True)),
        *columns,
        sa.Index(f"ix_{name}_workspace", "workspace", "id"),
        sa.Index(f"ix_{name}_idempotency", "workspace", "idempotency_key", unique=True),
    )


def _job(name: str, parent: sa.Column[Any]) -> sa.Table:
    return _resource(
        name,
        parent,
        sa.Column("status", sa.String(16), nullable=False, index=True),
        sa.Column("fraction", sa.Float, nullable=False),
        sa.Column("stage", sa.String(100), nullable=False),
        sa.Column("error", sa.JSON(none_as_null=True)),
        sa.Column("started_at", sa.DateTime(timezone=True)),
        sa.Column("finished_at", sa.DateTime(timezone=True)),
    )


def _reference(name: str, table: str, nullable: bool = False) -> sa.Column[Any]:
    return sa.Column(name, sa.String(40), sa.ForeignKey(f"{table}.id"), nullable=nullable, index=True)


datasets = _resource("datasets", sa.Column("sha256", sa.String(64), nullable=False))
fits = _job("fits", _reference("dataset_id", "datasets"))
policies = _resource("policies", _reference("fit_id", "fits", nullable=True))
evaluations = _job("evaluations", _reference("fit_id", "fits"))
optimizations = _job("optimizations", _reference("fit_id", "fits"))
optimizations.append_column(_reference("policy_id", "policies", nullable=True))
audits = _job("audits", _reference("fit_id", "fits"))
audits.append_column(_reference("policy_id", "policies"))
audits.append_column(_reference("dataset_id", "datasets"))
effects = _job("effects", _reference("fit_id", "fits"))
scorings = _job("scorings", _reference("policy_id", "policies"))
scorings.append_column(_reference("dataset_id", "datasets"))
scorings.append_column(_reference("fit_id", "fits", nullable=True))

# A table that comes in parts. They are written into `folder`, which is that of the dataset to be. `result` holds what
# they have agreed on so far.
uploads = _resource(
    "uploads",
    sa.Column("folder", sa.String(200), nullable=False, index=True),
    sa.Column("rows", sa.BigInteger, nullable=False),
    sa.Column("parts_received", sa.Integer, nullable=False),
    sa.Column("dataset_id", sa.String(40), sa.ForeignKey("datasets.id", ondelete="CASCADE"), index=True),
)

# An empty part has no `shard` and no `summary`. The summaries are dropped once the dataset is described.
upload_parts = sa.Table(
    "upload_parts",
    metadata,
    sa.Column("upload_id", sa.String(40), sa.ForeignKey("uploads.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("path", sa.String(600), nullable=False),
    sa.Column("first_row", sa.BigInteger, nullable=False),
    sa.Column("sha256", sa.String(64), nullable=False),
    sa.Column("rows", sa.BigInteger, nullable=False),
    sa.Column("shard", sa.String(40)),
    sa.Column("summary", sa.JSON(none_as_null=True)),
    sa.Index("ix_upload_parts_path", "upload_id", "path"),
    sa.Index("ix_upload_parts_sha256", "upload_id", "sha256"),
)

# Each of their rows has a folder of artifacts, under the table's name.
WITH_ARTIFACTS = (datasets, fits, effects, scorings)
# These have a folder only until they end, for what their steps store.
WITH_STEPS_ALONE = (evaluations, audits)

# The file that an imported policy came in. It is part of that policy, and goes with it.
bundles = sa.Table(
    "bundles",
    metadata,
    sa.Column("id", sa.String(40), sa.ForeignKey("policies.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

# Times here are seconds on the database's clock, which all machines share.
workers = sa.Table(
    "workers",
    metadata,
    sa.Column("id", sa.String(64), primary_key=True),
    sa.Column("slots", sa.Integer, nullable=False),
    sa.Column("seen_at", sa.Float(53), nullable=False),
)

# Artifact folders to remove. The sweep touches nothing that is not listed here, and sets the time to 0 as it begins.
tombstones = sa.Table(
    "tombstones",
    metadata,
    sa.Column("prefix", sa.String(200), primary_key=True),
    sa.Column("created_at", sa.Float(53), nullable=False),
)

leases = sa.Table(
    "leases",
    metadata,
    sa.Column("name", sa.String(200), primary_key=True),
    sa.Column("token", sa.String(32), nullable=False),
    sa.Column("expires_at", sa.Float(53), nullable=False),
)

# The last place in the queue that each workspace was given.
turns = sa.Table(
    "turns",
    metadata,
    sa.Column("workspace", sa.String(64), primary_key=True),
    sa.Column("last_turn", sa.Integer, nullable=False),
)

# One row: this database's id, whether it has marked an artifact store as its own, the latest turn to have begun, and
# the time of the backup that it was restored from.
instance = sa.Table(
    "instance",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("has_store", sa.Boolean, nullable=False),
    sa.Column("current_turn", sa.Integer, nullable=False),
    sa.Column("restored_from", sa.String(40)),
)
