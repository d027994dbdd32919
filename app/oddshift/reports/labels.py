"""Names for policies and constraints."""

from dataclasses import dataclass

from oddshift.reports.numbers import AMOUNT, CHANGE, SHARE, SHARE_CHANGE, Unit, number
from oddshift.reports.outcome import Outcome, level_name, result_of
from oddshift.reports.text import capitalised, quoted, shorten
from oddshift.schemas import optimizations, policies
from oddshift.schemas.evaluations import Evaluation, PolicyResult
from oddshift.schemas.fits import Fit

_MOST_NAMED_ARMS = 4
_HEADLINE_LETTERS = 22
# Each follows a count of rows.
LEFT_OUT = {
    "zero_frequency": "with a count of zero",
    "blank": "blank",
    "missing_treatment": "with no treatment",
    "other_arms": "in other arms",
    "missing_outcome": "with no outcome",
    "zero_weight": "with a weight of zero",
    "before_start": "from before the study",
    "after_event": "after an event",
    "after_dropout": "after a blank outcome",
    "after_gap": "after a gap",
    "after_end": "after the last period",
}
_TAILORED = {
    "incremental_by_period": "δ by period",
    "incremental_arms": "δ by arm",
    "incremental_linear": "linear δ",
    "incremental_tree": "δ by tree",
    "linear_rule": "linear rule",
    "rule_tree": "rule by tree",
    "as_scored": "as it was scored",
}


def delta_of(spec: policies.AnySpec) -> float | None:
    return spec.delta if isinstance(spec, policies.IncrementalSpec) else None


def needs_overlap(policy_type: str) -> bool:
    return not policy_type.startswith("incremental")


def spec_label(spec: policies.AnySpec) -> str:
    match spec:
        case policies.IncrementalSpec():
            return "current practice" if spec.delta == 1 else f"δ = {number(spec.delta, 4)}"
        case policies.StaticSpec():
            return "treating everyone" if spec.treat else "treating no one"
        case policies.IncrementalColumnSpec():
            return f"δ from {quoted(spec.column)}"
        case policies.ProbabilityColumnSpec():
            return f"treating by {quoted(spec.column)}"
        case policies.StaticArmSpec():
            return f"giving everyone {quoted(level_name(spec.arm))}"
        case policies.ArmColumnSpec():
            return f"the arm in {quoted(spec.column)}"
        case policies.ProbabilityColumnsSpec():
            first, *others = spec.columns.values()
            return f"chances from {quoted(first)}" + (f" and {len(others)} more" if others else "")
        case policies.UniformArmsSpec():
            return "every arm alike"
        case policies.IncrementalArmsSpec() if len(spec.arms) <= _MOST_NAMED_ARMS:
            constant = {arm: delta for arm, delta in spec.arms.items() if isinstance(delta, float)}
            if constant and len(constant) == len(spec.arms):
                return ", ".join(f"{shorten(arm, 24)} × {number(delta, 4)}" for arm, delta in constant.items())
    return _TAILORED[spec.type]


def baseline_name(spec: policies.AnySpec | None) -> str:
    """None stands for current practice."""
    return "current practice" if spec is None or delta_of(spec) == 1 else f"the baseline ({spec_label(spec)})"


def baseline_phrase(evaluation: Evaluation) -> str:
    return baseline_name(evaluation.baseline_policy)


def has_e_value(evaluation: Evaluation, result: PolicyResult) -> bool:
    """Whether it has one that can be read as usual, which takes one arm for everyone against another."""
    specs = evaluation.baseline_policy, result.policy
    are_static = all(isinstance(spec, policies.StaticSpec | policies.StaticArmSpec) for spec in specs)
    return are_static and result.e_value is not None and result.difference.estimate != 0


def other_units(fit: Fit, name: str) -> tuple[Unit, Unit]:
    """Those of an outcome's values and of its changes. It may be the fit's own."""
    if name == fit.outcome:
        return Outcome.of(fit).value, Outcome.of(fit).change
    return (SHARE, SHARE_CHANGE) if result_of(fit).other_outcomes[name].is_share else (AMOUNT, CHANGE)


@dataclass(frozen=True)
class NamedPolicy:
    """`label` heads a row; `phrase` is the subject of a sentence, and `short` that of a headline."""

    result: PolicyResult
    label: str
    phrase: str
    short: str


def _named(result: PolicyResult, position: int) -> NamedPolicy:
    label, delta = spec_label(result.policy), delta_of(result.policy)
    numbered = f"policy {position}"
    short = label if len(label) <= _HEADLINE_LETTERS else numbered
    if result.name:
        return NamedPolicy(result, f"{result.name} (policy {position})", f"the policy {quoted(result.name)}", numbered)
    if isinstance(result.policy, policies.IncrementalArmsSpec) and label != _TAILORED["incremental_arms"]:
        short = f"odds of {label}" if len(result.policy.arms) == 1 else numbered
        return NamedPolicy(result, f"Policy {position} ({label})", f"{numbered} ({label})", short)
    if result.policy.type in _TAILORED:
        return NamedPolicy(result, f"Policy {position} ({label})", f"{numbered} ({label})", numbered)
    if isinstance(result.policy, policies.StaticArmSpec):
        arm = shorten(level_name(result.policy.arm), _HEADLINE_LETTERS)
        return NamedPolicy(result, capitalised(label), label, f"giving everyone {quoted(arm)}")
    if delta is not None and delta != 1:
        return NamedPolicy(
            result, label, f"multiplying the odds of treatment by {number(delta, 4)}", f"odds × {number(delta, 4)}"
        )
    return NamedPolicy(
        result, capitalised(label) if short == label else f"{capitalised(label)} ({numbered})", label, short
    )


def named_policies(evaluation: Evaluation) -> list[NamedPolicy]:
    return [_named(result, position) for position, result in enumerate(evaluation.results, 1)]


@dataclass(frozen=True)
class ConstraintWords:
    title: str
    measure: str
    unit: Unit
    explanation: str = ""


_GAPS = {
    "largest_gap": ("Largest gap between groups' rates", "The gap is the highest group's rate minus the lowest's."),
    "root_sum_of_squares": (
        "Spread of groups' rates",
        "The spread is the root of the summed squared differences between each group's treatment rate and the overall "
        "rate. Two groups' rates can differ by up to 1.41 times as much, which the measure largest_gap prevents.",
    ),
}


def constraint_words(constraint: optimizations.AnyConstraint, fit: Fit) -> ConstraintWords:
    if isinstance(constraint, optimizations.OutcomeConstraint):
        name = quoted(constraint.column)
        return ConstraintWords(f"Guardrail on {name}", f"Change in {name}", other_units(fit, constraint.column)[1])
    if isinstance(constraint, optimizations.BudgetConstraint):
        if constraint.cost is None:
            return ConstraintWords("Budget", "Share treated", SHARE)
        title = f"Budget for {quoted(constraint.cost)}" if isinstance(constraint.cost, str) else "Budget for costs"
        return ConstraintWords(title, "Mean cost per person", AMOUNT)
    if isinstance(constraint, optimizations.QuantileConstraint):
        side = "below" if fit.higher_is_better else "above"
        return ConstraintWords(
            f"Outcomes {side} a threshold", f"Share with an outcome {side} {number(constraint.threshold, 6)}", SHARE
        )
    columns = [constraint.column] if isinstance(constraint.column, str) else constraint.column
    kind = "Demographic parity" if constraint.type == "demographic_parity" else "Equal opportunity"
    measure, explanation = _GAPS[constraint.measure or "root_sum_of_squares"]
    return ConstraintWords(f"{kind} by {' × '.join(map(quoted, columns))}", measure, AMOUNT, explanation)
