"""Each policy's course over time: its subjects' scores, and how much data stands behind them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.axes import with_reference
from oddshift.estimation.columns import Floats, Frame
from oddshift.estimation.influence import Shift, policy_shift
from oddshift.estimation.outcomes import AT_RISK, SHARE, VALUE
from oddshift.estimation.panel import Panel, PanelSample
from oddshift.estimation.policies import CURRENT_PRACTICE, DirectPolicy, Policy
from oddshift.estimation.recursion import Regressions, scores_over_time
from oddshift.estimation.sample import NO_OVERLAP

# Policies are taken a few at a time, so that subjects × periods × policies stays below this.
_BATCH_CELLS, _LEAST_BATCH = 25_000_000, 4


@dataclass(frozen=True)
class Course:
    """Scores of shape (periods, subjects): of the value, of being treated, and of being at risk.

    `sizes` are the effective sample sizes by period. `last_weights` are the subjects' weights at the end.
    """

    values: Floats
    treated: Floats
    at_risk: Floats
    sizes: Floats
    last_weights: Floats
    unsupported: float


def _unsupported(rows: PanelSample, policy: Policy, shift: Shift, arriving: Floats, floor: float) -> float:
    """A direct policy's bias builds up over the periods, while an incremental one only grows noisy in its worst."""
    sample, is_direct = rows.sample, isinstance(policy, DirectPolicy)
    chances, wanted = (with_reference(part)[:, 0] for part in (sample.nuisances.propensities, shift.probabilities))
    lacking = chances < sample.floors(max(floor, NO_OVERLAP) if is_direct else NO_OVERLAP)[:, None]
    moved = (np.maximum(wanted - chances, 0) * lacking).sum(axis=0) * arriving
    by_period = rows.panel.by_period(moved * rows.subjects.shares[rows.panel.subject])
    return min(float(by_period.sum() if is_direct else by_period.max()), 1.0)


def _course(rows: PanelSample, policy: Policy, shift: Shift, scores: Floats, floor: float) -> Course:
    panel = rows.panel
    values = panel.outcome.made_possible(scores[VALUE], rows.subjects.shares)
    arriving, weights = rows.end_weights(shift.weight[0])
    has_ended = panel.has_ended(rows.sample.observations.outcome)
    return Course(
        values=values,
        treated=scores[SHARE],
        at_risk=panel.outcome.at_risk(values) if panel.competing is None else scores[AT_RISK],
        sizes=rows.effective_sizes(weights),
        last_weights=np.bincount(panel.subject, weights * has_ended).astype(float),
        unsupported=_unsupported(rows, policy, shift, arriving, floor),
    )


def panel_shift(policy: Policy, frame: Frame, rows: PanelSample, floor: float) -> Shift:
    """What a policy does to each row. It leaves alone those in which no treatment was decided."""
    sample, panel = rows.sample, rows.panel
    shift, treated = policy_shift(policy, frame, sample, floor), sample.observations.treated
    if isinstance(policy, DirectPolicy):
        # A floor holds a certain treatment's chance just under 1, and that would compound over the periods.
        is_certain = (sample.nuisances.propensity == treated) & (panel.period > 0)
        wanted = np.where(treated == 1, shift.probability, 1 - shift.probability)
        shift = replace(shift, weight=np.where(is_certain, wanted, shift.weight))
    if panel.undecided is None:
        return shift
    as_observed = treated, np.ones_like(treated), treated
    parts = zip(as_observed, shift.parts, strict=True)
    return Shift(*(np.where(panel.undecided, observed, shifted) for observed, shifted in parts))


def _is_tailored(policy: Policy, frame: Frame, panel: Panel) -> bool:
    """Whether it tells subjects apart within a period."""
    rows = len(panel.period)
    stated = policy.probability(frame, rows) if isinstance(policy, DirectPolicy) else policy.odds_ratio(frame, rows)
    by_row = np.broadcast_to(np.ravel(stated), rows)
    return any(np.ptp(by_row[span]) > 0 for span in panel.spans)


def _scores(
    rows: PanelSample,
    frame: Frame,
    policies: Sequence[Policy],
    regressions: Regressions,
    floor: float,
    stepped: Callable[[], None],
) -> list[Floats]:
    """Each policy's scores, averaged over the repeats.

    Current practice alone shapes the regressions, so no policy's value depends on which others were asked for.
    """
    panel, everyone = rows.panel, [CURRENT_PRACTICE, *(policy for policy in policies if policy != CURRENT_PRACTICE)]
    tailored = {place for place, policy in enumerate(everyone) if _is_tailored(policy, frame, panel)}
    totals = [np.zeros((panel.figures, panel.periods, panel.subjects)) for _ in everyone]
    for repeat, fold in _parts(rows):
        view = rows.for_fold(repeat, fold)
        shifts = [panel_shift(policy, frame, view, floor) for policy in everyone]
        subjects = np.flatnonzero(view.scored[panel.spans[0]])
        found = scores_over_time(view, shifts, regressions, 1, stepped, tailored)
        for total, scores in zip(totals, found, strict=True):
            total[..., subjects] += scores / rows.sample.repeats
    others = iter(totals[1:])
    return [totals[0] if policy == CURRENT_PRACTICE else next(others) for policy in policies]


def _parts(rows: PanelSample) -> list[tuple[int, int]]:
    """Each repeat and fold."""
    return [(repeat, int(fold)) for repeat, folds in enumerate(rows.folds) for fold in np.unique(folds)]


def courses(
    rows: PanelSample,
    frame: Frame,
    policies: Sequence[Policy],
    regressions: Regressions,
    floor: float,
    progress: Callable[[float], None],
) -> Iterator[tuple[int, Course]]:
    """Each policy's course, in order, with its position."""
    panel, first_repeat = rows.panel, rows.repeat(0)
    size = max(_BATCH_CELLS // (panel.subjects * panel.periods), _LEAST_BATCH)
    starts = range(0, len(policies), size)
    steps = iter(np.linspace(0, 1, len(starts) * len(_parts(rows)) * (panel.periods - 1) + 1)[1:].tolist())
    for start in starts:
        batch = policies[start : start + size]
        found = _scores(rows, frame, batch, regressions, floor, lambda: progress(next(steps)))
        for index, (policy, scores) in enumerate(zip(batch, found, strict=True), start):
            shift = panel_shift(policy, frame, first_repeat, floor)
            yield index, _course(first_repeat, policy, shift, scores, floor)
