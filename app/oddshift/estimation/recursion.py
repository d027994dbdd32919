"""Each subject's scores over time, for follow-up that ends at each period, in one pass from the last period back.

The period at which follow-up ends has the m and ξ of a study at one time. Any earlier one, with C = 1 for a subject who
stays (with chance ρ) and S = 1 for one who then returns (with chance σ), has

    R = E[next m | history, A, Y, S = 1]         ξ′ = R + (S/σ)(next ξ − R)
    U(a) = E[R | history, a, C = 1, at risk]     Q(a) = U(a) and Z = ξ′ for a final outcome
    m = Q(0) + d(Q(1) − Q(0))                    ξ = Q(0) + s(Q(1) − Q(0)) + w(C/ρ)(Z − Q(A))

For a total Q = μ + U and Z = Y + ξ′, and for an event Q = μ + (1 − μ)U and Z = Y + (1 − Y)ξ′. A period's treated share
follows the same steps from m = d and ξ = s, with nothing added on the way. After a competing event every
figure is 0, so such rows have R = ξ′ = 0, and are among those from which U is learned.

A pass serves one fold. Its regressions learn from the other folds' m, which that same fold's models give, so nothing
that a scored subject did reaches its own predictions.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.estimation.influence import Shift, value_scores
from oddshift.estimation.outcomes import SHARE, VALUE
from oddshift.estimation.panel import PanelSample
from oddshift.estimation.smoothers import Regressions, Smoother, with_covariates

__all__ = ["SHARE", "VALUE", "Regressions", "Smoother", "scores_over_time"]


@dataclass(frozen=True)
class _Ahead:
    """m for all of a period's rows and ξ for its scored ones.

    Their shape is (rows, figures, ends of follow-up from the nearest).
    """

    means: Floats
    scores: Floats


def _by_row(values: np.ndarray) -> Floats:
    return values[:, None, None]


def _examples(guides: Sequence[_Ahead]) -> list[Floats]:
    """The targets that shape a regression: each guide's value at the end, and the first one's next treated share."""
    return [*(guide.means[:, VALUE, -1] for guide in guides), guides[0].means[:, SHARE, 0]]


class _Period:
    def __init__(self, rows: PanelSample, period: int) -> None:
        panel, outcome = rows.panel, rows.sample.observations.outcome
        self.span = span = panel.spans[period]
        self.returned = panel.has_next[span]
        self.due = panel.is_due(outcome)[span]
        # Those who were seen to get through the period without the event.
        self.spared = self.due if panel.competing is None else self.due | panel.competing[span]
        self._outcome, self._figures = panel.outcome, panel.figures
        self._corrects_each_period = rows.corrects_each_period
        self._sample = rows.sample[span]
        self._decided = panel.decided[span]
        self._training = rows.training[span]
        self._scored = np.flatnonzero(rows.scored[span])
        self._presence = (panel.stayed(outcome)[span] / rows.stays[0, span])[self._scored]
        self._returns = rows.returns[0, span][self._scored]

    def _own(self, shift: Shift) -> _Ahead:
        """For follow-up that ends in this period."""
        means = value_scores(shift, self._sample, "outcome_regression")[0], shift.probability[0] * self._decided
        scores = value_scores(shift, self._sample, "one_step")[0], shift.share[0] * self._decided
        at_risk = np.ones(len(self._sample))
        of_means, of_scores = (
            np.stack([*pair, at_risk][: self._figures], axis=1)[..., None] for pair in (means, scores)
        )
        return _Ahead(of_means.astype(np.float32), of_scores[self._scored])

    def restore_lost(self, ahead: _Ahead, smoother: Smoother) -> _Ahead:
        """From the rows that returned to all that were due."""
        (means,) = smoother(ahead.means)
        means = self._bounded(means)
        is_due = self.due[self._scored]
        due = self._scored[is_due]
        returned = self.returned[due]
        scores = means[due].astype(float)
        scores[returned] += (ahead.scores - scores[returned]) / _by_row(self._returns[is_due][returned])
        return _Ahead(means[self.due], scores)

    def with_competing(self, ahead: _Ahead) -> _Ahead:
        """With means for all who were spared. The scores stay those of the rows that were due."""
        if self.spared is self.due:
            return ahead
        means = np.zeros((int(self.spared.sum()), *ahead.means.shape[1:]), dtype=ahead.means.dtype)
        means[self.due[self.spared]] = ahead.means
        return replace(ahead, means=means)

    def tailored(self, smoother: Smoother, shift: Shift) -> Smoother:
        """Lets the regression read whom the policy moves, which the terms that all policies share may not show."""
        seen, chance = self._sample.observations, shift.probability[0]
        moved = chance - self._sample.nuisances.propensity[0]
        covariates = np.column_stack([chance, moved, moved * self._sample.effect[0]])
        return with_covariates(smoother, covariates, seen.treated, self.spared, seen.shares * self._training)

    def _bounded(self, means: Floats) -> Floats:
        shares = means if self._outcome.is_risk else means[:, SHARE]
        np.clip(shares, 0, 1, out=shares)
        return means

    def _with_outcome(self, later: Floats, outcome: Floats) -> Floats:
        self._outcome.carry_back(later, outcome)
        return later

    def _scores(self, shift: Shift, ahead: _Ahead, control: Floats, effect: Floats) -> Floats:
        """ξ for the later ends of follow-up, from the scored rows' Q(0) and Q(1) − Q(0)."""
        rows, seen = self._scored, self._sample.observations
        observed = np.zeros(control.shape)
        observed[self.due[rows]] = ahead.scores
        self._with_outcome(observed, np.nan_to_num(seen.outcome[rows]))
        weight = shift.weight[0, rows] * self._presence
        of_effect = shift.share[0, rows] - weight * seen.treated[rows]
        scores = _by_row(weight) * observed + _by_row(1 - weight) * control + _by_row(of_effect) * effect
        models = self._sample.nuisances
        if models.error and self._corrects_each_period:
            # The error of this period's μ is in every later end's Q, and biases its score as it does the period's own.
            bias = models.error.covariance[1] * (shift.probability - models.propensity)[0, rows]
            scores[:, VALUE] -= bias[:, None] * self._outcome.carried_share(control[:, VALUE], models.mu0[0, rows])
        return scores

    def step(self, shift: Shift, ahead: _Ahead | None, smoother: Smoother | None) -> _Ahead:
        own = self._own(shift)
        if ahead is None or smoother is None:
            return own
        by_arm = zip(smoother(ahead.means), self._sample.nuisances.means, strict=True)
        control, treated = (self._with_outcome(self._bounded(later), mean[0]) for later, mean in by_arm)
        # These arrays grow with the periods left, so they are worked on in place.
        effect = np.subtract(treated, control, out=treated)
        scores = self._scores(shift, ahead, control[self._scored], effect[self._scored])
        effect *= _by_row(shift.probability[0]).astype(effect.dtype)
        means = np.empty((len(control), self._figures, control.shape[2] + 1), dtype=np.float32)
        means[..., :1] = own.means
        np.add(control, effect, out=means[..., 1:])
        return _Ahead(means, np.concatenate([own.scores, scores], axis=2))


def _standardised(rows: PanelSample) -> tuple[PanelSample, Floats, float]:
    """The regressions are in single precision. Also gives what restores each period's value: a shift and a scale."""
    seen, models, periods = rows.sample.observations, rows.sample.nuisances, rows.panel.periods
    if rows.panel.outcome.is_risk:
        return rows, np.zeros(periods), 1.0
    known = seen.outcome[rows.training & ~np.isnan(seen.outcome)]
    centre, scale = float(known.mean()), float(known.std()) or 1.0
    outcome, mu0, mu1 = ((values - centre) / scale for values in (seen.outcome, models.mu0, models.mu1))
    error = models.error and replace(models.error, covariance=tuple(c / scale for c in models.error.covariance))
    sample = replace(
        rows.sample,
        observations=replace(seen, outcome=outcome),
        nuisances=replace(models, mu0=mu0, mu1=mu1, error=error),
    )
    return replace(rows, sample=sample), centre * rows.panel.outcome.periods_summed(periods), scale


def scores_over_time(
    rows: PanelSample,
    shifts: Sequence[Shift],
    regressions: Regressions,
    guides: int,
    stepped: Callable[[], None],
    tailored: Collection[int] = (),
) -> list[Floats]:
    """For one repeat and each policy's shift, of shape (figures, periods, scored subjects).

    The first `guides` policies shape the regressions. `tailored` are the positions of those that read columns. A share
    counts a subject who has had the event as untreated.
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
        aheads = list(map(period.with_competing, aheads))
        shared = regressions.before_outcome(rows, index, period.spared, _examples(aheads[:guides]))
        for position, own in enumerate(owns):
            smoother = period.tailored(shared, own) if position in tailored else shared
            aheads[position] = period.step(own, aheads[position], smoother)
        stepped()
    for ahead in aheads:
        ahead.scores[:, VALUE] = ahead.scores[:, VALUE] * scale + centres
    return [ahead.scores.transpose(1, 2, 0) for ahead in aheads]
