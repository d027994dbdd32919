"""Where a stored policy's scorer comes from: a fit, or the bundle that the policy was imported in."""

from dataclasses import dataclass

import sqlalchemy as sa

from oddshift.errors import InvalidInputError, NotFoundError
from oddshift.notices import quoted
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.fits import Fit
from oddshift.schemas.policies import Policy
from oddshift.services.bundles.reading import read_bundle
from oddshift.services.fits.opened import OpenFit
from oddshift.services.policies.specs import names_its_arms
from oddshift.services.scores.scorer import Scorer
from oddshift.services.scores.study import FittedStudy
from oddshift.services.shared.context import Context
from oddshift.services.studies.kinds import kind_of, open_fit
from oddshift.services.support import Option
from oddshift.storage import schema
from oddshift.storage.artifacts import ArtifactStore


@dataclass(frozen=True)
class FromFit:
    stored: Policy
    fit: Fit
    dataset: Dataset

    def open(self, store: ArtifactStore) -> Scorer:
        return Scorer(self.stored.spec, FittedStudy.of(kind_of(self.fit).open(store, self.fit, self.dataset)))


@dataclass(frozen=True)
class FromBundle:
    stored: Policy
    content: bytes

    def open(self, store: ArtifactStore) -> Scorer:
        return read_bundle(self.content).scorer


# Each has all that the database holds of a scorer, so that a process without one can open it.
ScorerSource = FromFit | FromBundle


def _own_arms(context: Context, stored: Policy) -> tuple[str, ...] | None:
    """Those of the fit that the policy was learned on, if there was one."""
    if stored.imported:
        return find_source(context, stored).open(context.store).study.arms.levels
    return open_fit(context, stored.fit_id).arms.levels if stored.fit_id else None


def refuse_swapped_arms(context: Context, stored: Policy, opened: OpenFit, pointer: str) -> None:
    """A policy that says only whether to treat would do the opposite on a fit whose reference is its treated arm."""
    if stored.fit_id == opened.fit.id or names_its_arms(stored.spec):
        return
    if (levels := _own_arms(context, stored)) is None:
        return
    reference, *others = map(opened.arms.find, levels)
    if reference or 0 in others:
        raise InvalidInputError(
            "arms_swapped",
            f"This policy was learned with {quoted(levels[0])} as the reference, and this fit has "
            f"{quoted(opened.arms.levels[0])}, so it would do the opposite. Fit with the same reference, or evaluate "
            "it with an as_scored spec.",
            pointer,
        )


def find_source(context: Context, stored: Policy, fit_id: str | None = None) -> ScorerSource:
    """`fit_id` gives the propensity, in place of the policy's own."""
    if stored.imported and fit_id is None:
        with context.database.connect() as connection:
            content = connection.scalar(sa.select(schema.bundles.c.content).where(schema.bundles.c.id == stored.id))
        if content is None:
            raise NotFoundError("not_found", f"The policy {stored.id} has just been deleted.")
        return FromBundle(stored, content)
    if (fit_id := fit_id or stored.fit_id) is None:
        detail = "This policy was not learned on a fit. Give fit_id for the propensity."
        raise InvalidInputError("fit_required", detail, "/fit_id")
    opened = open_fit(context, fit_id, "/fit_id")
    opened.capabilities.require(Option.SCORING, "/fit_id")
    refuse_swapped_arms(context, stored, opened, "/fit_id")
    return FromFit(stored, opened.fit, opened.dataset)
