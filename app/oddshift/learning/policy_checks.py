"""Warnings about a learned policy."""

from collections.abc import Iterator, Sequence

import numpy as np

from oddshift.arm_words import words_for
from oddshift.estimation.axes import over_repeats, with_reference
from oddshift.estimation.columns import Floats
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.inference import Estimate
from oddshift.estimation.policies import DirectPolicy, FixedChances, Incremental, Policy, of_arms
from oddshift.estimation.thin_overlap import thin_overlap_notice
from oddshift.estimation.value_checks import value_warnings
from oddshift.learning.attempts import Attempt
from oddshift.learning.constraints import Budget, Constraint, TailRisk, as_asked, asked_bound
from oddshift.learning.features import extremes
from oddshift.learning.guardrail import Guardrail
from oddshift.learning.learn import Learned
from oddshift.learning.problem import Problem
from oddshift.notices import Notice, Remedy, listed

_NEARLY_ALL = 0.95
_TAILORED_Z = 3.5
_UNSTABLE = 0.15
# The folds' policies stand for the one returned only if they give each arm nearly the same share of people.
OTHER_SHARE = 0.1
_SAME_PEOPLE = 0.02
_GAIN_WITHOUT_OVERLAP = 0.1
# A search at a looser bound finds another policy, whose ceiling differs a little.
_ROOM_TO_CERTIFY = 0.15
_IF_AN_EXPERIMENT = (
    " If these rows are an experiment, whose split nobody would keep, set baseline to what you would do."
)


def _bounds_reached(problem: Problem, policy: Policy, most: float | None) -> Floats:
    """By arm and row: −1 where δ is at the lower bound, 1 at the upper, and else 0."""
    if isinstance(policy, DirectPolicy) or most is None:
        return np.zeros((problem.treated_arms, len(problem)))
    delta = np.atleast_2d(policy.odds_ratio(problem.features, len(problem)))
    return np.where(delta <= (1 + 1e-9) / most, -1.0, delta >= most * (1 - 1e-9))


def share_at_bound(problem: Problem, policy: Policy, most: float) -> float:
    return problem.sample.observations.mean(_bounds_reached(problem, policy, most).any(axis=0))


def _beats_the_extreme(problem: Problem, policy: Policy, arm: int, most: float | None) -> bool:
    """Whether the few whom the policy singles out clearly gain by it, against doing the same for everyone."""
    deltas = (most or 1e6) ** extremes(problem.treated_arms)[arm]
    extreme: Policy = of_arms(list(map(Incremental, deltas.tolist())))
    if isinstance(policy, DirectPolicy):
        extreme = FixedChances.of_arm(arm, problem.treated_arms + 1)
    found = evaluate(problem.valued, problem.features, [policy], extreme, floor=problem.floor, simultaneous=False)
    gain, sign = found.results[0].difference, 1 if problem.higher_is_better else -1
    # A policy that all but equals the extreme can differ from it by a sure but tiny amount.
    least = _TAILORED_Z * (gain.std_error or np.inf) + 0.1 * (found.baseline.value.std_error or 0)
    return sign * gain.estimate > least


def _degenerate(problem: Problem, policy: Policy, chances: Floats, most: float | None) -> str | None:
    seen, reached = problem.sample.observations, _bounds_reached(problem, policy, most)
    for arm, signs in enumerate(extremes(problem.treated_arms)):
        # Where an arm is all but universal already, a large share is no sign of anything.
        is_universal = 1 - seen.mean(chances[arm]) < min(1 - _NEARLY_ALL, (1 - seen.arm_shares[arm]) / 2)
        if is_universal or seen.mean((reached == signs[:, None]).all(axis=0)) > _NEARLY_ALL:
            if _beats_the_extreme(problem, policy, arm, most):
                return None
            gives = words_for(seen.arms).gives(seen.arm_names[arm])
            return f"{gives if arm else 'withholds treatment from'} nearly everyone it can"
    return None


def _share_of_gain_without_overlap(problem: Problem, chances: Floats) -> float:
    moved = chances - over_repeats(with_reference(problem.sample.nuisances.propensities))
    gains = np.maximum((moved[1:] * over_repeats(problem.valued.effects)).sum(axis=0) * problem.reward_weights, 0)
    arrivals = np.maximum(moved, 0)
    unsupported = (arrivals * problem.sample.lacks_overlap()).sum(axis=0) / np.maximum(arrivals.sum(axis=0), 1e-300)
    return float(gains @ unsupported / (gains.sum() or 1))


def _chances(problem: Problem, policy: Policy) -> Floats:
    """Of shape (every arm, rows)."""
    return over_repeats(with_reference(problem.shift(policy).probabilities))


def _is_clear_gain(gain: Estimate, problem: Problem) -> bool:
    return (gain.lower or 0) > 0 if problem.higher_is_better else (gain.upper or 0) < 0


def _unlike_the_folds(problem: Problem, chances: Floats, in_folds: Floats, gain: Estimate) -> Iterator[Notice]:
    """Warns where the folds' policies treat another share, or gain a standard error more or less by the models."""
    weights, moved = problem.sample.observations.shares, in_folds - chances
    if np.abs(moved).sum(axis=0) @ weights / 2 < _SAME_PEOPLE:
        return
    share_gap = float(np.abs(moved @ weights).sum() / 2)
    gain_gap = float((moved[1:] * over_repeats(problem.valued.effects)).sum(axis=0) @ weights)
    if share_gap <= OTHER_SHARE and abs(gain_gap) <= (gain.std_error or np.inf):
        return
    own, theirs = (1 - float(each[0] @ weights) for each in (chances, in_folds))
    arms = words_for(len(chances)).on_other_arms(share_gap)
    yield Notice(
        "held_out_of_other_policies",
        f"The held-out figures do not describe this policy. It treats {own:.0%} of people, and the policies learned "
        f"without each fold treat {theirs:.0%}{arms}. By the outcome model their value is {abs(gain_gap):.2g} "
        f"{'higher' if gain_gap > 0 else 'lower'} than its own. Use fewer features or looser constraints, or "
        "evaluate this policy on a fit of other rows.",
        Remedy("/policy_class/features"),
    )


def _held_out_warnings(problem: Problem, learned: Learned, chances: Floats, names: Sequence[str]) -> Iterator[Notice]:
    if learned.held_out is None:
        yield Notice(
            "no_holdout",
            "The in-sample value is optimistic. Set holdout to true before acting.",
            Remedy("/holdout", True),
        )
        return
    gain = learned.held_out.performance.difference
    if gain.lower is None or gain.upper is None:
        yield thin_overlap_notice()
    elif gain.lower <= 0 <= gain.upper:
        yield Notice(
            "no_clear_gain",
            f"The held-out interval for the difference from {problem.baseline.name} includes zero, so this policy may "
            "achieve nothing. Bring more rows, or try fewer features.",
        )
    elif (gain.estimate > 0) != problem.higher_is_better:
        yield Notice(
            "worse_than_current",
            f"On held-out rows this policy {'raises' if gain.estimate > 0 else 'lowers'} the outcome from that under "
            f"{problem.baseline.name}, against the aim of the search. Check that the constraints are worth it."
            + _IF_AN_EXPERIMENT
            * problem.baseline.is_current_practice,
        )
    if (targeting := learned.held_out.performance.versus_uniform) and not _is_clear_gain(targeting, problem):
        fair = ", unless it breaks a constraint" * any(not isinstance(c, Budget) for c in problem.constraints)
        yield Notice(
            "no_gain_from_targeting",
            "On held-out rows this policy does not clearly achieve more than one multiplier for everyone that treats "
            f"as many people. That is the simpler choice{fair}.",
        )
    for position, (name, constraint) in enumerate(zip(names, problem.constraints, strict=True)):
        if learned.held_out.clearly_breaks(position, constraint.bound):
            estimate = learned.held_out.constraints[position]
            yield Notice(
                "constraint_fails_held_out",
                f"On held-out rows the {name} constraint is at {as_asked(constraint, estimate.estimate):.3g}, clearly "
                f"past its bound of {asked_bound(constraint):.3g}. Tighten the bound, or use fewer features.",
                Remedy("/constraints"),
            )
    by_fold = [_chances(problem, policy) for policy in learned.held_out.fold_policies]
    as_valued = chances + learned.held_out.share_by_folds * (np.mean(by_fold, axis=0) - chances)
    yield from _unlike_the_folds(problem, chances, as_valued, gain)
    gaps = [np.abs(in_fold - chances).sum(axis=0) / 2 for in_fold in by_fold]
    if (disagreement := float(np.mean([problem.sample.observations.mean(gap) for gap in gaps]))) > _UNSTABLE:
        yield Notice(
            "unstable_policy",
            f"Policies learned without one fold treat {disagreement:.0%} of people differently from this one, so its "
            "details are partly noise, and the held-out figures describe it only loosely. Try fewer features.",
            Remedy("/policy_class/features"),
        )
    if learned.infeasible_folds:
        yield Notice(
            "infeasible_in_folds",
            f"In {learned.infeasible_folds} held-out folds no policy met the constraints, and the nearest was scored. "
            "The bounds are at the edge of what is reachable: loosen one.",
            Remedy("/constraints"),
        )


def bound_pointer(position: int, constraint: Constraint) -> str:
    """The field of a request that a sweep of this constraint stands in for."""
    if isinstance(constraint, Guardrail):
        return f"/constraints/{position}/{'max' if constraint.sign > 0 else 'min'}_difference"
    return f"/constraints/{position}/{'threshold' if isinstance(constraint, TailRisk) else 'max'}"


def _certifiable(position: int, constraint: Constraint, tightest: float) -> Remedy:
    pointer = (
        f"/constraints/{position}/level" if isinstance(constraint, TailRisk) else bound_pointer(position, constraint)
    )
    return Remedy(pointer, float(f"{tightest:.3g}"))


def _why_infeasible(problem: Problem, learned: Learned, names: Sequence[str]) -> Iterator[Notice]:
    found = list(zip(names, problem.constraints, learned.constraint_values, learned.ceilings, strict=True))
    if missed := [
        f"{name} reached {as_asked(c, value):.4g} against {asked_bound(c):.4g}"
        for name, c, value, _ in found
        if value > c.bound
    ]:
        yield Notice(
            "infeasible",
            f"No policy was found that meets the constraints. At the nearest, {', and '.join(missed)}. "
            "Loosen a bound, add features, or raise max_odds_ratio.",
            Remedy("/constraints"),
        )
        return
    for position, (name, constraint, value, ceiling) in enumerate(found):
        if ceiling is not None and ceiling > constraint.bound:
            tightest = as_asked(constraint, ceiling + _ROOM_TO_CERTIFY * abs(ceiling - value))
            yield Notice(
                "cannot_certify",
                f"A policy meets the {name} bound of {asked_bound(constraint):.4g} on these rows, but they cannot "
                f"show that it would on new people with confidence {constraint.confidence:g}. The tightest that they "
                f"can is about {tightest:.3g}. Ask for that, lower the confidence, or bring more rows.",
                _certifiable(position, constraint, tightest),
            )


def _what_gave_way(fallback: Attempt, names: Sequence[str]) -> str:
    """How a fallback's search differed from the one asked for."""
    start, asked = fallback.start, fallback.problem.constraints
    changes = []
    if len(start.features) < len(fallback.problem.features):
        changes.append(f"that read only {listed(start.features)}" if start.features else "that read no feature")
    for name, wanted, used in zip(names, asked, start.constraints, strict=False):
        if isinstance(wanted, TailRisk) and isinstance(used, TailRisk) and used.threshold != wanted.threshold:
            changes.append(f"at a threshold of {used.threshold:.4g}")
        elif used.bound != wanted.bound:
            changes.append(f"under a {name} bound of {asked_bound(used):.4g}")
    changes += [f"that could treat at most {extra.bound:.0%} of people" for extra in start.constraints[len(asked) :]]
    return " and ".join(changes)


def _fallback_warning(fallback: Attempt, names: Sequence[str]) -> Notice:
    direct = fallback.instead_of
    assert direct is not None
    reason, remedy = "found no policy that meets the constraints", "Loosen a bound"
    if not direct.merit_on_these_rows.violation:
        beyond = [
            f"{name} only up to {as_asked(constraint, ceiling):.4g}"
            for name, constraint, ceiling in zip(names, direct.problem.constraints, direct.ceilings, strict=True)
            if ceiling is not None and ceiling > constraint.bound
        ]
        reason = f"could certify {' and '.join(beyond)}"
        remedy = "Loosen that bound, lower the confidence or bring more rows"
    return Notice(
        "fallback_policy",
        f"The search as asked {reason}. This policy, which meets every constraint, comes from a search "
        f"{_what_gave_way(fallback, names)}, and so do any held-out figures. {remedy} for one that may gain more.",
        Remedy("/constraints"),
    )


def policy_warnings(problem: Problem, learned: Learned, most: float | None, names: Sequence[str]) -> Iterator[Notice]:
    """`most` is the class's bound on δ, and `names` name the constraints."""
    if not learned.feasible:
        yield from _why_infeasible(problem, learned, names)
        return
    policy, chances = learned.policy, _chances(problem, learned.policy)
    if learned.fallback:
        yield _fallback_warning(learned.fallback, names)
    yield from _held_out_warnings(problem, learned, chances, names)
    if what := _degenerate(problem, policy, chances, most):
        yield Notice(
            "degenerate_policy",
            f"The policy {what}, so it tailors nothing and any fairness is trivial. Check the constraints.",
        )
    if (share := _share_of_gain_without_overlap(problem, chances)) > _GAIN_WITHOUT_OVERLAP:
        yield Notice(
            "gain_without_overlap",
            f"{share:.0%} of the modelled gain comes from people who were almost never, or almost always, treated, "
            "where the effect is extrapolated. Use an incremental class with a smaller max_odds_ratio, such as 10.",
            Remedy("/policy_class/max_odds_ratio"),
        )
    value = evaluate(problem.valued, problem.features, [policy], floor=problem.floor, simultaneous=False).results[0]
    yield from value_warnings(policy, value, problem.sample.observations.people)
