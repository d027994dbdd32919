"""Policies that were learned on another fit: the chances that scoring gave, and whether the propensity has changed."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.axes import over_repeats, with_reference
from oddshift.estimation.columns import Floats, Frame
from oddshift.estimation.policies import AsScored
from oddshift.notices import Notice, Remedy, listed
from oddshift.services.datasets.table import StoredTable
from oddshift.services.evaluations.plan import Entry
from oddshift.services.fits.adjustment import refuse_results_as_inputs
from oddshift.services.fits.arms import Arms
from oddshift.services.fits.opened import OpenFit
from oddshift.services.scores.scorer import Scorer

_COMPARED_ROWS = 20_000
# Two propensities differ once the root of their mean squared gap passes the first, and who was treated favours the
# newer by the second, in standard errors. Smaller gaps come from fitting the same practice twice.
_CHANGED_GAP, _CHANGED_Z = 0.075, 3.0


def on_these_arms(chances: Floats, theirs: Arms, ours: Arms, pointer: str) -> Floats:
    """From another fit's arms beyond the reference to this one's. Two that are spelt otherwise keep their roles."""
    places = [ours.find(level) for level in theirs.levels]
    if len(ours) == 2 and places == [None, None]:
        return chances
    every, moved = with_reference(chances[:, None])[:, 0], np.zeros((len(ours), chances.shape[1]))
    for level, place, own in zip(theirs.levels, places, every, strict=True):
        if place is not None:
            moved[place] += own
        elif own.max() > 1e-12:
            detail = f"The policy gives some people '{level}', and this fit's arms are {listed(ours.levels)}."
            raise InvalidInputError("unknown_arm", detail, pointer)
    return moved[1:]


def columns_read(scorer: Scorer) -> list[str]:
    """By its policy, and by any propensity that this multiplies."""
    of_propensity = [] if scorer.is_direct else scorer.study.propensity_columns
    return [*of_propensity, *(use.column for use in scorer.uses())]


def scored_columns(opened: OpenFit, entries: Sequence[Entry], table: StoredTable) -> Frame:
    """What the `as_scored` policies among the entries read, for the rows of `table`."""
    frame: dict[str, Floats] = {}
    for entry in entries:
        if not isinstance(entry.policy, AsScored) or entry.policy.keys[0] in frame:
            continue
        assert entry.source is not None
        scorer = entry.source.open(opened.store)
        refuse_results_as_inputs(opened, columns_read(scorer), entry.pointer)
        scored = scorer.chances(scorer.new_rows(table, None, entry.pointer))
        chances = on_these_arms(scored.probabilities, scored.arms, opened.arms, entry.pointer)
        frame |= dict(zip(entry.policy.keys, chances, strict=True))
    return frame


def _own_propensities(opened: OpenFit, entry: Entry, rows: slice) -> Floats | None:
    """Those of the policy's own fit, where these rows have the columns for it."""
    assert entry.source is not None
    scorer, table = entry.source.open(opened.store), opened.whole_table.at(opened.fitted.rows[rows])
    with suppress(InvalidInputError):
        scored = scorer.chances(scorer.new_rows(table, None, entry.pointer))
        if scored.propensities is not None:
            return on_these_arms(scored.propensities, scored.arms, opened.arms, entry.pointer)
    return None


def changed_propensity_warnings(opened: OpenFit, entry: Entry) -> Iterator[Notice]:
    if entry.source is None or entry.stored is None:
        return
    rows = slice(None, None, len(opened.fitted.rows) // _COMPARED_ROWS + 1)
    if (earlier := _own_propensities(opened, entry, rows)) is None:
        return
    sample = opened.fitted.sample[rows]
    seen, gaps = sample.observations, over_repeats(sample.nuisances.propensities) - earlier
    evidence = seen.shares * ((seen.assigned[:, 0] - earlier) * gaps).sum(axis=0)
    # A counted row is that many people's evidence.
    noise = np.sqrt((evidence**2 / (1 if seen.counts is None else seen.counts)).sum())
    size = float(np.sqrt((gaps**2 @ seen.shares).max()))
    if size > _CHANGED_GAP and evidence.sum() > _CHANGED_Z * noise:
        yield Notice(
            "propensity_changed",
            f"The chances of treatment here differ by about {100 * size:.0f} points from those that this policy was "
            "learned on. Its multipliers were applied to these, so if the policy was already in use, they count twice. "
            "For the policy as it was scored, evaluate an as_scored spec that names it.",
            Remedy(entry.pointer),
        )
