"""Per-row scores whose mean estimates a policy's value.

With each arm's propensity πₐ, outcome regression μₐ and odds multiplier δₐ (δ₀ = 1), and τₐ = μₐ − μ₀:

    D = Σ δₐπₐ        dₐ = δₐπₐ / D        w = δ_A / D        sₐ = dₐ + w(1{A = a} − dₐ)
    ξ = μ₀ + Σ sₐτₐ + w(Y − μ_A)

sₐ is the score of an arm's share. A direct policy states d itself, so s = d and w = d_A / π_A: the AIPW score. Among
the treated or the controls, who are G = 1 with chance g, it is ξ = G(μ₀ + Σ dₐτₐ) + gw(Y − μ_A), over the mean of G.

Where the propensity's log odds err with covariance matrix S, and with covariances c with the outcome model, s is biased
by J·S(d − π), with J the Jacobian of d in log δ, and ξ by a further c·(d − π). Both are taken out.

Arrays may have leading axes, so one call can score many policies.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.applied import tilted
from oddshift.estimation.assignment import assignment_of
from oddshift.estimation.axes import for_each_arm, over_arms, reference_chance, with_reference
from oddshift.estimation.columns import Floats, Frame
from oddshift.estimation.policies import CURRENT_PRACTICE, DirectPolicy, Policy
from oddshift.estimation.sample import NO_OVERLAP, Sample

Estimator = Literal["one_step", "outcome_regression", "ipw"]
# The correction is what the one-step score adds to the outcome regression's.
Score = Estimator | Literal["correction"]


@dataclass(frozen=True)
class Shift:
    """What a policy does to each row: d by arm, w, and s by arm."""

    probabilities: Floats
    weight: Floats
    shares: Floats

    @property
    def parts(self) -> tuple[Floats, Floats, Floats]:
        return self.probabilities, self.weight, self.shares

    @property
    def probability(self) -> Floats:
        """Of any treatment."""
        return over_arms(self.probabilities)

    @property
    def share(self) -> Floats:
        return over_arms(self.shares)


def shifted_probability(delta: Floats, propensity: Floats) -> Floats:
    """The chance of treatment once its odds are multiplied by δ."""
    raised = delta * propensity
    return raised / (raised + (1 - propensity))


def shifted_probabilities(deltas: Floats, propensities: Floats) -> Floats:
    """Each arm's chance once its odds against the reference are multiplied by its δ."""
    return tilted(deltas, propensities, reference_chance(propensities))[0]


def response(probabilities: Floats, by_arm: Floats) -> Floats:
    """J·v: how Σ dₐvₐ moves with each arm's log δ."""
    weighted = probabilities * by_arm
    return weighted - probabilities * for_each_arm(over_arms(weighted))


def less_second_order_bias(shares: Floats, probabilities: Floats, sample: Sample) -> Floats:
    """Takes J·S(d − π) out of the shares' scores, in place."""
    if error := sample.nuisances.error:
        shares -= response(probabilities, error.spread(probabilities - sample.nuisances.propensities))
    return shares


def arms_shift(deltas: Floats, sample: Sample) -> Shift:
    """For an incremental policy. `deltas` are by arm, or have one entry along that axis for all."""
    probabilities, inverse = tilted(deltas, sample.nuisances.propensities, sample.reference_propensity)
    weight = sample.observations.own(deltas, 1.0) * inverse
    shares = probabilities + for_each_arm(weight) * (sample.observations.assigned - probabilities)
    return Shift(probabilities, weight, less_second_order_bias(shares, probabilities, sample))


def incremental_shift(delta: Floats, sample: Sample) -> Shift:
    """One multiplier for every arm, which broadcasts against (repeats, rows)."""
    return arms_shift(for_each_arm(np.atleast_2d(delta)), sample)


def direct_shift(probability: Floats, sample: Sample, floor: float) -> Shift:
    """For a policy that states each row's chances itself. Its weight is d_A / π_A."""
    probabilities = np.broadcast_to(np.atleast_2d(probability)[:, None, :], sample.nuisances.propensities.shape)
    wanted = sample.observations.own(probabilities, reference_chance(probabilities))
    chance = assignment_of(sample.observations).chance_taken(sample, floor)
    return Shift(probabilities, wanted / np.where(chance > 0, chance, np.inf), probabilities)


def policy_shift(policy: Policy, frame: Frame, sample: Sample, floor: float) -> Shift:
    """What any one policy does to the sample's rows. `frame` has the columns that it reads."""
    if isinstance(policy, DirectPolicy):
        return direct_shift(policy.probability(frame, len(sample)), sample, floor)
    if sample.members is None:
        return arms_shift(np.atleast_2d(policy.odds_ratio(frame, len(sample)))[:, None, :], sample)
    if policy != CURRENT_PRACTICE:
        raise ValueError("among the treated or the controls, only direct policies and current practice have a value")
    taken = np.broadcast_to(sample.observations.assigned, sample.nuisances.propensities.shape)
    return Shift(taken, np.broadcast_to(sample.members, sample.nuisances.mu0.shape), taken)


def share_scores(shift: Shift, estimator: Score) -> Floats:
    """Each row's score of every arm's share of people."""
    if estimator == "correction":
        return shift.shares - shift.probabilities
    return shift.shares if estimator == "one_step" else shift.probabilities


def current_chances(sample: Sample) -> Floats:
    """Each arm's chance under current practice. In a population defined by its treatment, it is what was taken."""
    return sample.nuisances.propensities if sample.members is None else sample.observations.assigned


def value_scores(shift: Shift, sample: Sample, estimator: Score) -> Floats:
    """Each row's score, whose mean estimates the policy's value. For `one_step` it is ξ."""
    if estimator == "correction":
        return value_scores(shift, sample, "one_step") - value_scores(shift, sample, "outcome_regression")
    if estimator == "ipw":
        return shift.weight * sample.weighted_outcome
    scores = over_arms(share_scores(shift, estimator) * sample.effects)
    scores += sample.nuisances.mu0
    if estimator == "one_step" and (error := sample.nuisances.error):
        scores -= over_arms(error.covariance_by_arm * (shift.probabilities - current_chances(sample)))
    if sample.members is not None:
        scores *= sample.members
    if estimator == "one_step":
        scores += shift.weight * sample.residual
    return scores


def require_positivity(probability: Floats, sample: Sample) -> None:
    """Refuses a direct policy whose unfloored weights would divide by zero."""
    wanted = with_reference(direct_shift(probability, sample, NO_OVERLAP).probabilities) > 0
    impossible = (assignment_of(sample.observations).impossible_arms(sample) & wanted).any(axis=(0, 1))
    if sample.members is not None:
        # People who could not be in the population carry no weight.
        reference = sample.reference_propensity
        impossible &= (reference > 0 if sample.population == "control" else reference < 1).any(axis=0)
    if count := int(impossible.sum()):
        raise InvalidInputError(
            "positivity_violated",
            f"The policy gives {count:,} rows a treatment whose propensity is 0, so their weights divide by zero. "
            "Use an incremental policy, or set propensity_floor above 0.",
            "/propensity_floor",
        )
