"""How the models take in the arms. This is the one place in their training that tells two arms from several.

Two arms have a logistic propensity, and an outcome model with a contrast between them. Several have a multinomial
propensity, and an outcome model that reads the arm as one more category.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.columns import Bools, Floats, Ints
from oddshift.estimation.sample import ModelError, Sample
from oddshift.nuisance.arm_views import against_the_rest
from oddshift.nuisance.encoding import Encoded, Encoder
from oddshift.nuisance.learners.arm_effects import add_arm_effects, arm_levels, reads_arm, with_arm
from oddshift.nuisance.learners.multinomial import ArmChoice, fit_arm_choice
from oddshift.nuisance.learners.regression import Draft, Regression, TrainingRows, draft_regression
from oddshift.nuisance.learners.second_pass import TreatmentTerms, treatment_terms
from oddshift.nuisance.learners.terms import Term
from oddshift.nuisance.settings import Learner, Linear


@dataclass(frozen=True)
class OutcomeDrafts:
    """The outcome's models before they are finished, since the propensity may still change them.

    `hints` are terms to offer the propensity: one that drives the outcome confounds even where it barely shows in who
    was treated. `unshrunk` are terms that must keep their full size.
    """

    drafts: list[Draft]
    hints: Sequence[Term] = ()
    unshrunk: Sequence[Term] = ()


@dataclass(frozen=True)
class ArmModels(ABC):
    arms: int

    @abstractmethod
    def inputs(self, encoder: Encoder, data: Encoded, taken: Ints | None) -> tuple[Encoder, Encoded]:
        """What a model reads of rows on the arms `taken`. The propensity is given None."""

    def training_inputs(self, rows: TrainingRows, taken: Ints | None) -> TrainingRows:
        """`inputs`, for rows to train on."""
        encoder, data = self.inputs(rows.encoder, rows.data, taken)
        return replace(rows, encoder=encoder, data=data)

    @abstractmethod
    def fit_propensity(
        self, learner: Learner, rows: TrainingRows, taken: Ints, seed: int, hints: Sequence[Term]
    ) -> tuple[Regression | ArmChoice, list[TreatmentTerms]]:
        """The propensity's model, and the directions that it found to predict the treatment."""

    @abstractmethod
    def shared_outcome(self, learner: Learner, draft: Draft) -> OutcomeDrafts:
        """Completes the draft of one outcome model for all the arms."""

    @abstractmethod
    def comparisons(self, sample: Sample) -> Iterable[tuple[int, Sample]]:
        """Each distinct comparison of an arm with the rest, as a sample of two arms."""

    @abstractmethod
    def boundary_freedom(self, freedom: Floats) -> float:
        """How many fitted numbers draw one arm's boundary, from the degrees of freedom of each arm's model."""

    @abstractmethod
    def model_error(self, variance: Floats, covariance: Floats, doubt: Floats) -> ModelError:
        """From the errors of each arm's log odds against the rest."""

    @abstractmethod
    def dealing_order(self, holds: list[Bools]) -> Ints:
        """A rank for each cluster, from whether it holds each arm, so that those with an arm are dealt in a run."""


class _TwoArms(ArmModels):
    def inputs(self, encoder: Encoder, data: Encoded, taken: Ints | None) -> tuple[Encoder, Encoded]:
        return encoder, data

    def fit_propensity(
        self, learner: Learner, rows: TrainingRows, taken: Ints, seed: int, hints: Sequence[Term]
    ) -> tuple[Regression, list[TreatmentTerms]]:
        draft = draft_regression(learner, rows, taken * 1.0, seed, hints=hints)
        return draft.finish(seed), [treatment_terms(draft.trainer)] if draft.trainer else []

    def shared_outcome(self, learner: Learner, draft: Draft) -> OutcomeDrafts:
        return OutcomeDrafts([draft], draft.hints())

    def comparisons(self, sample: Sample) -> Iterable[tuple[int, Sample]]:
        return [(1, sample)]

    def boundary_freedom(self, freedom: Floats) -> float:
        return float(freedom[1])

    def model_error(self, variance: Floats, covariance: Floats, doubt: Floats) -> ModelError:
        return ModelError.of_two_arms(float(variance[1]), float(covariance[1]), float(doubt[1]))

    def dealing_order(self, holds: list[Bools]) -> Ints:
        # Controls alone, then both arms, then the treated alone, then clusters with no outcome.
        has_controls, has_treated = holds
        return np.where(has_treated, np.where(has_controls, 1, 2), np.where(has_controls, 0, 3))


class _SeveralArms(ArmModels):
    def inputs(self, encoder: Encoder, data: Encoded, taken: Ints | None) -> tuple[Encoder, Encoded]:
        return with_arm(encoder, data, self.arms, taken)

    def fit_propensity(
        self, learner: Learner, rows: TrainingRows, taken: Ints, seed: int, hints: Sequence[Term]
    ) -> tuple[ArmChoice, list[TreatmentTerms]]:
        return fit_arm_choice(learner, self.training_inputs(rows, None), taken, self.arms, seed, hints)

    def shared_outcome(self, learner: Learner, draft: Draft) -> OutcomeDrafts:
        if draft.trainer is None:
            return OutcomeDrafts([draft], draft.hints())
        add_arm_effects(draft.trainer, every=isinstance(learner, Linear))
        encoder = draft.trainer.rows.encoder
        hints = [hint for hint in draft.hints() if not reads_arm(hint, encoder)]
        return OutcomeDrafts([draft], hints, [arm_levels(encoder)])

    def comparisons(self, sample: Sample) -> Iterable[tuple[int, Sample]]:
        return against_the_rest(sample)

    def boundary_freedom(self, freedom: Floats) -> float:
        # One arm's boundary is drawn by every arm's model.
        return float(freedom.sum())

    def model_error(self, variance: Floats, covariance: Floats, doubt: Floats) -> ModelError:
        # An arm's log odds against the rest also hold the mean error of the rest.
        own = (self.arms - 1) / self.arms
        sizes = (own * variance, own * covariance, np.sqrt(own) * doubt)
        return ModelError(*(tuple(size.tolist()) for size in sizes))

    def dealing_order(self, holds: list[Bools]) -> Ints:
        rarest_first = sorted(holds, key=np.count_nonzero)
        return np.argmax([*rarest_first, np.ones_like(holds[0])], axis=0)


def arm_models(arms: int) -> ArmModels:
    """For a study with so many arms, the reference included."""
    return _TwoArms(arms) if arms == 2 else _SeveralArms(arms)
