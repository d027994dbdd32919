"""Warnings about a learned policy."""

from collections.abc import Iterator, Sequence

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.policies import DirectPolicy, Incremental, Policy, Static
from oddshift.estimation.sample import over_repeats
from oddshift.estimation.value_checks import value_warnings
from oddshift.learning.learn import Learned
from oddshift.learning.problem import Problem
from oddshift.notices import Notice

_NEARLY_ALL = 0.95
_TAILORED_Z = 3.5
_UNSTABLE = 0.15
_GAIN_WITHOUT_OVERLAP = 0.1


def share_at_bound(problem: Problem, policy: Policy, most: float) -> tuple[float, float]:
    """The shares of the population whose δ is at the lower and at the upper bound."""
    if isinstance(policy, DirectPolicy):
        return 0.0, 0.0
    delta, mean = policy.odds_ratio(problem.features, len(problem)), problem.sample.observations.mean
    lower = delta <= (1 + 1e-9) / most
    return mean(lower), mean((delta >= most * (1 - 1e-9)) & ~lower)


def _beats_the_extreme(problem: Problem, policy: Policy, treat: bool, most: float | None) -> bool:
    """Whether the few whom the policy singles out clearly gain by it, against doing the same for everyone."""
    extreme = Static(treat) if isinstance(policy, DirectPolicy) else Incremental((most or 1e6) ** (1 if treat else -1))
    found = evaluate(problem.sample, problem.features, [policy], extreme, floor=problem.floor, simultaneous=False)
    gain, sign = found.results[0].difference, 1 if problem.higher_is_better else -1
    # A policy that all but equals the extreme can differ from it by a sure but tiny amount.
    least = _TAILORED_Z * (gain.std_error or np.inf) + 0.1 * (found.baseline.value.std_error or 0)
    return sign * gain.estimate > least


def _degenerate(problem: Problem, policy: Policy, probability: Floats, most: float | None) -> str | None:
    mean = problem.sample.observations.mean
    share, current = mean(over_repeats(probability)), mean(problem.sample.observations.treated)
    lower, upper = share_at_bound(problem, policy, most) if most else (0.0, 0.0)
    # Where treatment is rare already, a small share is no sign of anything.
    withholds = share < min(1 - _NEARLY_ALL, current / 2) or lower > _NEARLY_ALL
    treats = 1 - share < min(1 - _NEARLY_ALL, (1 - current) / 2) or upper > _NEARLY_ALL
    if not (withholds or treats) or _beats_the_extreme(problem, policy, not withholds, most):
        return None
    return "withholds treatment from nearly everyone it can" if withholds else "treats nearly everyone it can"


def _share_of_gain_without_overlap(problem: Problem, probability: Floats) -> float:
    sample = problem.sample
    propensity = sample.nuisances.propensity
    gains = np.maximum((probability - propensity) * sample.effect * problem.reward_weights, 0)
    return float(gains[sample.lacks_overlap(propensity)].sum() / (gains.sum() or 1))


def _held_out_warnings(
    problem: Problem, learned: Learned, probability: Floats, names: Sequence[str]
) -> Iterator[Notice]:
    if learned.held_out is None:
        yield Notice("no_holdout", "The in-sample value is optimistic. Set holdout to true before acting.")
        return
    gain = learned.held_out.performance.difference
    if gain.lower is None or gain.upper is None or gain.lower <= 0 <= gain.upper:
        yield Notice(
            "no_clear_gain",
            "The held-out interval for the difference from current practice includes zero, so this policy may be no "
            "better. Bring more rows, or try fewer features.",
        )
    elif (gain.estimate > 0) != problem.higher_is_better:
        yield Notice(
            "worse_than_current",
            "On held-out rows this policy does worse than current practice. Check that the constraints are worth it.",
        )
    for name, constraint, estimate in zip(names, problem.constraints, learned.held_out.constraints, strict=True):
        if estimate.lower is not None and estimate.lower > constraint.bound:
            yield Notice(
                "constraint_fails_held_out",
                f"On held-out rows the {name} constraint is at {estimate.estimate:.3g}, clearly over its bound of "
                f"{constraint.bound:.3g}. Tighten the bound, or use fewer features.",
            )
    returned = over_repeats(probability)
    gaps = [np.abs(over_repeats(problem.shift(p).probability) - returned) for p in learned.held_out.fold_policies]
    if (disagreement := float(np.mean([problem.sample.observations.mean(gap) for gap in gaps]))) > _UNSTABLE:
        yield Notice(
            "unstable_policy",
            f"Policies learned without one fold treat {disagreement:.0%} of people differently from this one, so its "
            "details are partly noise, and the held-out figures describe it only loosely. Try fewer features.",
        )
    if learned.infeasible_folds:
        yield Notice(
            "infeasible_in_folds",
            f"In {learned.infeasible_folds} held-out folds no policy met the constraints, and the nearest was scored. "
            "The bounds are at the edge of what is reachable: loosen one.",
        )


def policy_warnings(problem: Problem, learned: Learned, most: float | None, names: Sequence[str]) -> Iterator[Notice]:
    """`most` is the class's bound on δ, and `names` name the constraints."""
    if not learned.feasible:
        pairs = zip(names, problem.constraints, learned.constraint_values, strict=True)
        missed = [f"{name} reached {value:.4g} against {c.bound:.4g}" for name, c, value in pairs if value > c.bound]
        yield Notice(
            "infeasible",
            f"No policy was found that meets the constraints. At the nearest, {', and '.join(missed)}. "
            "Loosen a bound, add features, or raise max_odds_ratio.",
        )
        return
    policy, probability = learned.policy, problem.shift(learned.policy).probability
    yield from _held_out_warnings(problem, learned, probability, names)
    if what := _degenerate(problem, policy, probability, most):
        yield Notice(
            "degenerate_policy",
            f"The policy {what}, so it tailors nothing and any fairness is trivial. Check the constraints.",
        )
    if (share := _share_of_gain_without_overlap(problem, probability)) > _GAIN_WITHOUT_OVERLAP:
        yield Notice(
            "gain_without_overlap",
            f"{share:.0%} of the modelled gain comes from people who were almost never, or almost always, treated, "
            "where the effect is extrapolated. Use an incremental class with a smaller max_odds_ratio, such as 10.",
        )
    value = evaluate(problem.sample, problem.features, [policy], floor=problem.floor, simultaneous=False).results[0]
    yield from value_warnings(policy, value, len(problem))
