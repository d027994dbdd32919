"""Each policy's course over time: its subjects' scores, and how much data stands behind them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from oddshift.estimation.axes import with_reference
from oddshift.estimation.columns import Floats, Frame
from oddshift.estimation.influence import Shift, policy_shift
from oddshift.estimation.panel import PanelSample
from oddshift.estimation.policies import DirectPolicy, Policy
from oddshift.estimation.recursion import Regressions, scores_over_time
from oddshift.estimation.sample import NO_OVERLAP

# Policies are taken a few at a time, so that subjects × periods × policies stays below this.
_BATCH_CELLS = 25_000_000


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
    lacking = chances < sample.floors(max(floor * is_direct, NO_OVERLAP))[:, None]
    moved = (np.maximum(wanted - chances, 0) * lacking).sum(axis=0) * arriving
    by_period = rows.panel.by_period(moved * rows.subjects.shares[rows.panel.subject])
    return min(float(by_period.sum() if is_direct else by_period.max()), 1.0)


def _course(rows: PanelSample, policy: Policy, shift: Shift, scores: Floats, floor: float) -> Course:
    (values, treated), panel = scores, rows.panel
    at_risk = np.ones((panel.periods, 1))
    if panel.kind == "event":
        risks = values @ rows.subjects.shares
        values = values + (isotonic_regression(risks).x.clip(0, 1) - risks)[:, None]
        at_risk = 1 - np.vstack([np.zeros(panel.subjects), values[:-1]])
    arriving, weights = rows.end_weights(shift.weight[0])
    has_ended = (panel.period == panel.periods - 1) | (
        (rows.sample.observations.outcome == 1) & (panel.kind == "event")
    )
    last = np.bincount(panel.subject, weights * has_ended).astype(float)
    unsupported = _unsupported(rows, policy, shift, arriving, floor)
    return Course(
        values, treated, np.broadcast_to(at_risk, values.shape), rows.effective_sizes(weights), last, unsupported
    )


def _guides(rows: PanelSample, frame: Frame, policies: Sequence[Policy], floor: float) -> list[int]:
    """The policies that treat a middling share, the fewest and the most."""
    step = len(rows.sample) // 20_000 + 1
    sample, frame = rows.sample[::step], {name: column[::step] for name, column in frame.items()}
    shares = [policy_shift(policy, frame, sample, floor).probability.mean() for policy in policies]
    ranked = np.unique(np.round(shares, 9), return_index=True)[1].tolist()
    return list(dict.fromkeys([ranked[(len(ranked) - 1) // 2], ranked[0], ranked[-1]]))


def courses(
    rows: PanelSample,
    frame: Frame,
    policies: Sequence[Policy],
    regressions: Regressions,
    floor: float,
    progress: Callable[[float], None],
) -> Iterator[tuple[int, Course]]:
    """Each with its position among `policies`. The first of those comes first, and the rest in any order."""
    guides, panel, repeats = _guides(rows, frame, policies, floor), rows.panel, rows.sample.repeats
    order = list(dict.fromkeys([*guides, *range(len(policies))]))
    size = max(_BATCH_CELLS // (panel.subjects * panel.periods), len(guides) + 1)
    batches = [order[start : start + size] for start in range(0, len(order), size)]
    steps = iter(np.linspace(0, 1, len(batches) * repeats * (panel.periods - 1) + 1)[1:].tolist())

    for batch in batches:
        totals: list[Floats] = []
        for repeat in reversed(range(repeats)):
            one = rows.repeat(repeat)
            shifts = [policy_shift(policies[index], frame, one.sample, floor) for index in batch]
            scores = scores_over_time(one, shifts, regressions, len(guides), lambda: progress(next(steps)))
            totals = list(map(np.add, totals, scores)) if totals else scores
        for index, shift, total in sorted(zip(batch, shifts, totals, strict=True), key=lambda found: found[0]):
            yield index, _course(one, policies[index], shift, total / repeats, floor)
