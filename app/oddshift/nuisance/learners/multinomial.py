"""The propensity of more than two arms.

In a multinomial logit, one arm against the rest is a logistic model whose offset is −log Σ exp(the others' margins).
So the learners of two arms serve as they are, taking the arms in turn until the offsets stop moving.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_softmax

from oddshift.estimation.columns import Floats, Ints
from oddshift.nuisance.encoding import Encoded, Encoder
from oddshift.nuisance.learners.additive import Checkpoint, Trainer
from oddshift.nuisance.learners.auto import grow
from oddshift.nuisance.learners.design import Rows
from oddshift.nuisance.learners.numerics import TINY
from oddshift.nuisance.learners.regression import Draft, Regression, TrainingRows, draft_regression
from oddshift.nuisance.learners.ridge import Target
from oddshift.nuisance.learners.sampling import effective_weights
from oddshift.nuisance.learners.second_pass import TreatmentTerms, treatment_terms
from oddshift.nuisance.learners.terms import Term
from oddshift.nuisance.settings import Auto, Learner, Linear
from oddshift.nuisance.units import by_first_appearance

# Guard: the margin of an arm that no training row took.
_ABSENT = -20.0
# Budget: rounds stop once the log chances move less than this, or after so many: with a given penalty, and tuned ones.
_EXACT, _NEAR = 1e-4, 0.03
_MOST_ROUNDS = {_EXACT: 60, _NEAR: 4}


@dataclass(frozen=True)
class ArmChoice:
    """A regression for every arm. Each gives a margin where they are `joint`, and otherwise a chance to be scaled."""

    regressions: tuple[Regression, ...]
    joint: bool

    def predict(self, encoder: Encoder, data: Encoded) -> Floats:
        """For the arms beyond the reference."""
        return self.chances(np.array([regression.predict(encoder, data) for regression in self.regressions]))

    def chances(self, values: Floats) -> Floats:
        """From what each regression predicts."""
        values = np.exp(values - values.max(axis=0)) if self.joint else values + TINY
        return values[1:] / values.sum(axis=0)

    def describe(self) -> str:
        parts = " | ".join(regression.describe() for regression in self.regressions)
        return f"{'multinomial logit' if self.joint else 'each arm against the rest'}: {parts}"


class _Multinomial:
    """Holds each arm's margin and progress but no design, so memory does not grow with arms × columns."""

    def __init__(self, rows: TrainingRows, taken: Ints, arms: int, penalty: float | None) -> None:
        self.rows, self.clusters = Rows(rows.encoder, rows.data), rows.clusters
        self._taken, self._weights, self._penalty = taken, effective_weights(rows.weights), penalty
        shares = np.bincount(taken, self._weights, arms) / self._weights.sum()
        self._present = np.flatnonzero(shares)
        self._margins = np.log(np.maximum(shares, np.exp(_ABSENT)))[:, None] * np.ones(len(taken))
        self.checkpoints: dict[int, Checkpoint] = {}

    def refit(self, arm: int, target: Target) -> Trainer:
        trainer = Trainer(self.rows, target, self.clusters, self._penalty)
        if arm in self.checkpoints:
            trainer.resume(self.checkpoints[arm])
        else:
            trainer.start()
        return trainer

    def keep(self, arm: int, trainer: Trainer) -> Floats:
        self.checkpoints[arm] = trainer.checkpoint()
        return trainer.last.margin

    def each_arm(self, margin_of: Callable[[int, Target], Floats]) -> float:
        """One round. Returns how far the log chance of the arms taken has moved."""
        margins, own = self._margins, (self._taken, np.arange(len(self._taken)))
        before, earlier = log_softmax(margins, axis=0)[own], np.full(len(self._taken), -np.inf)
        from_here = np.logaddexp.accumulate(margins[::-1], axis=0)[::-1]
        for arm in self._present.tolist():
            others = np.logaddexp(earlier, from_here[arm + 1] if arm + 1 < len(margins) else _ABSENT)
            margins[arm] = margin_of(arm, Target((self._taken == arm) * 1.0, self._weights, True, -others))
            earlier = np.logaddexp(earlier, margins[arm])
        return float(np.sqrt(np.mean((log_softmax(margins, axis=0)[own] - before) ** 2)))

    def converge(self, tolerance: float, rounds: int) -> None:
        for _ in range(rounds):
            if self.each_arm(lambda arm, target: self.keep(arm, self.refit(arm, target))) < tolerance:
                return


def fit_arm_choice(
    learner: Learner, rows: TrainingRows, taken: Ints, arms: int, seed: int, hints: Sequence[Term]
) -> tuple[ArmChoice, list[TreatmentTerms]]:
    if not isinstance(learner, Auto | Linear):
        drafts = (draft_regression(learner, rows, (taken == arm) * 1.0, seed) for arm in range(arms))
        return ArmChoice(tuple(draft.finish(seed) for draft in drafts), joint=False), []

    # The arms take turns in the order in which the rows show them, so that how they were listed changes nothing.
    turn = by_first_appearance(np.append(taken, np.arange(arms)))[-arms:]
    penalty = learner.penalty if isinstance(learner, Linear) else None
    model, tolerance = _Multinomial(rows, turn[taken], arms, penalty), _NEAR if penalty is None else _EXACT
    if isinstance(learner, Auto):
        model.converge(tolerance, 1)
        model.each_arm(lambda arm, target: model.keep(arm, grow(model.rows, target, model.clusters, hints)))
        model.converge(tolerance, 1)
    else:
        model.converge(tolerance, _MOST_ROUNDS[tolerance])
    regressions, of_treatment = [Regression(_ABSENT)] * arms, []

    def finish(arm: int, target: Target) -> Floats:
        trainer = model.refit(arm, target)
        of_treatment.append(treatment_terms(trainer))
        regressions[arm] = Draft(Regression(0.0), trainer, boosted=isinstance(learner, Auto)).finish(seed)
        trees = regressions[arm].trees
        return trainer.last.margin + (trees.margin(rows.data, None) if trees else 0)

    model.each_arm(finish)
    return ArmChoice(tuple(regressions[place] for place in turn), joint=True), of_treatment
