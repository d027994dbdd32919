"""Each subject's scores over time, for follow-up that ends at each period, in one pass from the last period back.

The period at which follow-up ends has the m and ξ of a study at one time. Any earlier one, with C = 1 for a subject who
stays (with chance ρ) and S = 1 for one who then returns (with chance σ), has

    R = E[next m | history, A, Y, S = 1]         ξ′ = R + (S/σ)(next ξ − R)
    U(a) = E[R | history, a, C = 1, at risk]     Q(a) = U(a) and Z = ξ′ for a final outcome
    m = Q(0) + d(Q(1) − Q(0))                    ξ = Q(0) + s(Q(1) − Q(0)) + w(C/ρ)(Z − Q(A))

For a total Q = μ + U and Z = Y + ξ′, and for an event Q = μ + (1 − μ)U and Z = Y + (1 − Y)ξ′. A period's treated share
follows the same steps from m = d and ξ = s, with nothing added on the way.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from oddshift.estimation.columns import Bools, Floats
from oddshift.estimation.influence import Shift, value_scores
from oddshift.estimation.panel import PanelSample

# From targets of shape (known rows, ...), the predictions for all the period's rows.
Smoother = Callable[[Floats], Sequence[Floats]]
VALUE, SHARE = 0, 1


class Regressions(Protocol):
    """Out-of-fold regressions within a period, trained on its `known` rows. `examples` are typical targets."""

    def before_outcome(self, rows: PanelSample, period: int, known: Bools, examples: list[Floats]) -> Smoother:
        """On the history, with a prediction for each arm."""

    def after_outcome(self, rows: PanelSample, period: int, known: Bools, examples: list[Floats]) -> Smoother:
        """On the history, the treatment and the outcome, with one prediction."""


@dataclass(frozen=True)
class _Ahead:
    """m and ξ, of shape (a period's rows, VALUE or SHARE, ends of follow-up from the nearest)."""

    means: Floats
    scores: Floats


def _by_row(values: np.ndarray) -> Floats:
    return values[:, None, None]


def _examples(guides: Sequence[_Ahead]) -> list[Floats]:
    first, *others = (guide.means for guide in guides)
    nearer = [first[:, VALUE, 0]] if first.shape[2] > 1 else []
    return [first[:, VALUE, -1], *nearer, first[:, SHARE, 0], *(means[:, VALUE, -1] for means in others)]


class _Period:
    def __init__(self, rows: PanelSample, period: int) -> None:
        self.span, self._kind = rows.panel.spans[period], rows.panel.kind
        self._sample, outcome = rows.sample[self.span], rows.sample.observations.outcome
        self.returned, self.due = rows.panel.has_next[self.span], rows.panel.is_due(outcome)[self.span]
        self._presence = (rows.panel.stayed(outcome) / rows.stays[0])[self.span]
        self._return_weights = _by_row(1 / rows.returns[0, self.span][self.returned])

    def _own(self, shift: Shift) -> _Ahead:
        means = value_scores(shift, self._sample, "outcome_regression")[0], shift.probability[0]
        scores = value_scores(shift, self._sample, "one_step")[0], shift.share[0]
        return _Ahead(np.stack(means, axis=1, dtype=np.float32)[..., None], np.stack(scores, axis=1)[..., None])

    def restore_lost(self, ahead: _Ahead, smoother: Smoother) -> _Ahead:
        """From the rows that returned to all that were due."""
        means = self._bounded(smoother(ahead.means)[0][self.due])
        scores, back = means.astype(float), self.returned[self.due]
        scores[back] += self._return_weights * (ahead.scores - means[back])
        return _Ahead(means, scores)

    def _bounded(self, means: Floats) -> Floats:
        shares = means if self._kind == "event" else means[:, SHARE]
        np.clip(shares, 0, 1, out=shares)
        return means

    def _with_outcome(self, later: Floats, outcome: Floats) -> Floats:
        if self._kind == "event":
            later *= _by_row(1 - outcome).astype(later.dtype)
        if self._kind != "final":
            later[:, VALUE] += outcome[:, None].astype(later.dtype)
        return later

    def step(self, shift: Shift, ahead: _Ahead | None, smoother: Smoother | None) -> _Ahead:
        own, seen = self._own(shift), self._sample.observations
        if ahead is None or smoother is None:
            return own
        by_arm = zip(smoother(ahead.means), self._sample.nuisances.means, strict=True)
        control, treated = (self._with_outcome(self._bounded(later), mean[0]) for later, mean in by_arm)
        # These arrays grow with the periods left, so each is passed over as seldom as may be.
        shape = (len(seen), 2, control.shape[2] + 1)
        found = _Ahead(np.empty(shape, dtype=np.float32), np.zeros(shape))
        found.means[..., :1], found.scores[..., :1] = own.means, own.scores
        means, scores = found.means[..., 1:], found.scores[..., 1:]
        scores[slice(None) if self.due.all() else self.due] = ahead.scores
        self._with_outcome(scores, np.nan_to_num(seen.outcome))

        weight, effect = shift.weight[0] * self._presence, np.subtract(treated, control, out=treated)
        factors = np.array(
            [shift.probability[0], 1 - weight, shift.share[0] - weight * seen.treated], dtype=effect.dtype
        )
        chance, of_control, of_effect = map(_by_row, factors)
        np.add(control, chance * effect, out=means)
        control *= of_control
        effect *= of_effect
        scores *= _by_row(weight)
        scores += np.add(control, effect, out=control)
        return found


def _standardised(rows: PanelSample) -> tuple[PanelSample, Floats, float]:
    """The regressions are in single precision. Also gives what restores each period's value: a shift and a scale."""
    seen, models, periods = rows.sample.observations, rows.sample.nuisances, rows.panel.periods
    if rows.panel.kind == "event":
        return rows, np.zeros(periods), 1.0
    centre, scale = float(np.nanmean(seen.outcome)), float(np.nanstd(seen.outcome)) or 1.0
    outcome, mu0, mu1 = ((values - centre) / scale for values in (seen.outcome, models.mu0, models.mu1))
    error = models.error and replace(models.error, covariance=tuple(c / scale for c in models.error.covariance))
    sample = replace(
        rows.sample,
        observations=replace(seen, outcome=outcome),
        nuisances=replace(models, mu0=mu0, mu1=mu1, error=error),
    )
    summed = np.arange(1, periods + 1) if rows.panel.kind == "total" else np.ones(periods)
    return replace(rows, sample=sample), centre * summed, scale


def scores_over_time(
    rows: PanelSample, shifts: Sequence[Shift], regressions: Regressions, guides: int, stepped: Callable[[], None]
) -> list[Floats]:
    """For one repeat and each policy's shift, of shape (VALUE or SHARE, periods, subjects).

    The first `guides` policies shape the regressions. A share counts a subject who has had the event as untreated.
    """
    rows, centres, scale = _standardised(rows)
    aheads: list[_Ahead] = []
    for index in reversed(range(rows.panel.periods)):
        period = _Period(rows, index)
        owns = [Shift(*(part[..., period.span] for part in shift.parts)) for shift in shifts]
        if not aheads:
            aheads = [period.step(own, None, None) for own in owns]
            continue
        if (period.due != period.returned).any():
            smoother = regressions.after_outcome(rows, index, period.returned, _examples(aheads[:guides]))
            for position, ahead in enumerate(aheads):
                aheads[position] = period.restore_lost(ahead, smoother)
        smoother = regressions.before_outcome(rows, index, period.due, _examples(aheads[:guides]))
        for position, own in enumerate(owns):
            aheads[position] = period.step(own, aheads[position], smoother)
        stepped()
    for ahead in aheads:
        ahead.scores[:, VALUE] = ahead.scores[:, VALUE] * scale + centres
    return [ahead.scores.transpose(1, 2, 0) for ahead in aheads]
