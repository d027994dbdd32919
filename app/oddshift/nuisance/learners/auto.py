"""The additive model of `auto`: a penalised linear start, grown by the terms that its residuals call for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from oddshift.estimation.columns import Ints
from oddshift.nuisance.learners.additive import Trainer
from oddshift.nuisance.learners.design import Rows
from oddshift.nuisance.learners.evidence import Candidate, Evidence
from oddshift.nuisance.learners.finders.cuts import with_exact_cuts
from oddshift.nuisance.learners.finders.eligibility import eligibility_terms
from oddshift.nuisance.learners.finders.groupings import grouping_candidates
from oddshift.nuisance.learners.growth import Growth
from oddshift.nuisance.learners.ridge import Target
from oddshift.nuisance.learners.rivals import rival_terms
from oddshift.nuisance.learners.sampling import balanced_subsample, effective_weights, selection_rows
from oddshift.nuisance.learners.search import Search
from oddshift.nuisance.learners.terms import Term, axes_of, free_weights, width

# Budget: rounds of the search before the rivals are tried, and after.
_EARLY_ROUNDS, _LATE_ROUNDS = 2, 5
# Budget: the rows on which the strong terms of a large table are found.
_FIRST_ROWS = 5_000
# Budget: what the search may add, in dense columns and in their cells.
_MAX_ADDED_COLUMNS, _MAX_ADDED_CELLS = 400, 160_000_000
# Tuned: a cliff starts all but unpenalised, since its propensity has far to go.
_CLIFF_PENALTY = 0.02


def _has_like(trainer: Trainer, term: Term) -> bool:
    encoder = trainer.rows.encoder
    alike = (other for other in trainer.design.terms if other.shape and other.shape == term.shape)
    return any(axes_of(other, encoder) == axes_of(term, encoder) for other in alike)


def _try_rivals(growth: Growth, given: Sequence[Term]) -> bool:
    """Whether they added anything. They are tried only where a term found since `given` could be a stand-in."""
    trainer, encoder = growth.trainer, growth.trainer.rows.encoder
    known = {axes_of(term, encoder) for term in given}
    joint = [term for term in growth.kept() if len(axes := axes_of(term, encoder)) > 1 and axes not in known]
    # One plain product stands in for nothing.
    if len(joint) < 2 and sum(width(term, encoder) + free_weights(term) for term in joint) <= 2:
        return False
    rivals = rival_terms(trainer, growth.room)

    def candidates(evidence: Evidence) -> Iterator[Candidate]:
        return (evidence.weigh([term], 2 + free_weights(term)) for term in rivals if term not in trainer.freedom)

    return growth.run(candidates, 2) > 0


def _select(trainer: Trainer, hints: Sequence[Term], room: int) -> None:
    growth = Growth(trainer, room)
    cliffs = [term for term in eligibility_terms(trainer) if term not in trainer.freedom]
    growth.add_unproven([*cliffs, *hints], dict.fromkeys(cliffs, _CLIFF_PENALTY))
    if not any(term.shape == "grouping" for term in growth.kept()):
        # It goes first, since the other finders would fill the model with stand-ins for it.
        growth.run(grouping_candidates, 1)
    search, given = Search(growth), trainer.design.terms
    unfinished = growth.run(search.candidates, _EARLY_ROUNDS) == _EARLY_ROUNDS
    helped = _try_rivals(growth, given)
    grown = (unfinished or helped) and growth.run(search.candidates, _LATE_ROUNDS)
    # What was found late may call for the rivals too, or show them a better start.
    if grown and not helped and _try_rivals(growth, given):
        growth.run(search.candidates, _EARLY_ROUNDS)
    growth.finish()


def _on_subsample(rows: Rows, target: Target, clusters: Ints | None, size: int) -> Trainer:
    if size >= len(rows):
        return Trainer(rows, target, clusters)
    strata = target.values if target.binary else np.zeros(len(rows))
    if rows.treated is not None:
        strata = strata + 2 * rows.treated
    some, lift = balanced_subsample(strata.astype(int), size, np.random.default_rng(0))
    part = replace(target[some], weights=effective_weights(target.weights[some] * lift))
    return Trainer(rows[some], part, None if clusters is None else clusters[some])


def grow(rows: Rows, target: Target, clusters: Ints | None, hints: Sequence[Term] = ()) -> Trainer:
    """Fits the linear model, and adds the terms that its residuals call for. `hints` are tried from the start.

    The strong terms are found on a few rows, where trying is cheap, and the weak ones on more. All rows then fit them.
    """
    searched, room = selection_rows(len(rows)), min(_MAX_ADDED_COLUMNS, _MAX_ADDED_CELLS // len(rows))
    earlier = None
    if searched > 2 * _FIRST_ROWS:
        earlier = _on_subsample(rows, target, clusters, _FIRST_ROWS)
        earlier.start()
        _select(earlier, hints, room)
        # A hint that so few rows could not bear out gets another chance.
        hints = [hint for hint in hints if not _has_like(earlier, hint)]
    trainer = _on_subsample(rows, target, clusters, searched)
    trainer.start(earlier)
    _select(trainer, hints, min(room, searched // 2))
    if searched == len(rows):
        return trainer
    whole = Trainer(rows, target, clusters)
    whole.start(trainer)
    if (moved := with_exact_cuts(whole, whole.design.terms)) != list(whole.design.terms):
        whole.fit(moved)
    return whole
