"""Scores new rows under a stored policy."""

import sqlalchemy as sa

from oddshift.schemas.policies import ScoreRequest
from oddshift.services.datasets.table import StoredTable
from oddshift.services.scores.kept_open import OpenScorers
from oddshift.services.scores.scorer import ScoredRows, Scorer
from oddshift.services.scores.sources import find_source
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import DATASETS, POLICIES, find
from oddshift.storage import schema

# A policy goes when its own fit does. These are built once, since building a query would take longer than running it.
_STILL_THERE = {
    table.name: sa.select(table.c.id).where(table.c.id == sa.bindparam("id"))
    for table in (schema.policies, schema.fits)
}


def _is_still_there(context: Context, policy_id: str, fit_id: str | None) -> bool:
    """Asked on every request, since any process may have deleted either."""
    named = {"policies": policy_id} | ({"fits": fit_id} if fit_id else {})
    with context.database.connect() as connection:
        return all(connection.scalar(_STILL_THERE[table], {"id": name}) for table, name in named.items())


def _scorer(context: Context, scorers: OpenScorers, policy_id: str, fit_id: str | None) -> Scorer:
    key = context.workspace, policy_id, fit_id
    if scorer := scorers.find(key):
        if _is_still_there(context, policy_id, fit_id):
            return scorer
        scorers.forget(key)
    scorer = find_source(context, find(context, POLICIES, policy_id), fit_id).open(context.store)
    scorers.keep(key, scorer)
    return scorer


def score(context: Context, scorers: OpenScorers, policy_id: str, request: ScoreRequest) -> ScoredRows:
    """Gives each new row its chance of every arm under a stored policy and, with a seed, draws one."""
    scorer = _scorer(context, scorers, policy_id, request.fit_id)
    if request.dataset_id is None:
        return scorer.score(scorer.new_rows(request.rows or [], request.labelled, "/rows"), request)
    table = StoredTable(context.store, find(context, DATASETS, request.dataset_id, "/dataset_id"))
    return scorer.score(scorer.new_rows(table, request.labelled, "/dataset_id"), request)
