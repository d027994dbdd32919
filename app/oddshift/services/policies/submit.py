"""Stored policies."""

import sqlalchemy as sa

from oddshift.errors import InvalidInputError
from oddshift.schemas.policies import Policy, PolicyRequest
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import POLICIES, create, new_row
from oddshift.storage import schema


def create_policy(context: Context, request: PolicyRequest, idempotency_key: str | None) -> Policy:
    if request.spec.type == "as_scored":
        detail = "An as_scored spec only points to a stored policy. Give it to an evaluation, or as a baseline."
        raise InvalidInputError("invalid_request", detail, "/spec")
    return create(context, POLICIES, idempotency_key, request, lambda: new_row(POLICIES, context.workspace, request))


def specs_learned_from(context: Context, sha256: str) -> list[dict[str, object]]:
    """Every spec learned from this file, under any upload of it, so that a pasted copy is recognised too."""
    datasets, fits = schema.datasets, schema.fits
    fit_ids = (
        sa.select(fits.c.id)
        .join(datasets, datasets.c.id == fits.c.dataset_id)
        .where(datasets.c.workspace == context.workspace, datasets.c.sha256 == sha256)
    )
    with context.database.connect() as connection:
        stored = connection.scalars(sa.select(schema.policies.c.request).where(schema.policies.c.fit_id.in_(fit_ids)))
        specs = [request["spec"] for request in stored]
        results = connection.scalars(
            sa.select(schema.optimizations.c.result).where(schema.optimizations.c.fit_id.in_(fit_ids))
        )
        return specs + [point["policy"] for result in results if result for point in result["frontier"] or ()]
