"""Between policy specs and the policies that the statistics compute with."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from oddshift.errors import InvalidInputError
from oddshift.estimation import policies
from oddshift.estimation.policies import Leaf, Policy, Split, parts_of, split_term
from oddshift.notices import Notice, listed, quoted
from oddshift.schemas import policies as schemas
from oddshift.schemas.common import Level
from oddshift.schemas.policies import AnySpec, IncrementalTreeSpec, TreeLeaf, TreeSplit
from oddshift.services.datasets.table import StoredTable, level_text
from oddshift.services.fits.arms import Arms
from oddshift.services.fits.opened import OpenFit
from oddshift.services.support import Option
from oddshift.tables.reread.labels import other_readings, spec_levels

_CLASSES: dict[str, Any] = {
    "incremental": policies.Incremental,
    "incremental_linear": policies.IncrementalLinear,
    "incremental_tree": policies.IncrementalTree,
    "incremental_column": policies.IncrementalColumn,
    "incremental_by_period": policies.IncrementalByPeriod,
    "static": policies.Static,
    "linear_rule": policies.LinearRule,
    "probability_column": policies.ProbabilityColumn,
}


def _levels(study: StoredTable, name: str, levels: Sequence[Level]) -> tuple[str, ...]:
    """A spec may give a value label's code, as a row may."""
    return tuple(spec_levels(study.how_read(name), levels) if name in study.columns else map(level_text, levels))


def _node(node: TreeLeaf | TreeSplit, study: StoredTable) -> Leaf | Split:
    if isinstance(node, TreeLeaf):
        return Leaf(node.delta)
    levels = None if node.levels is None else _levels(study, node.column, node.levels)
    return Split(node.column, _node(node.left, study), _node(node.right, study), node.threshold, levels, node.missing)


def _coefficients(written: Mapping[str, float], study: StoredTable) -> dict[str, float]:
    coefficients: dict[str, float] = {}
    for term, coefficient in written.items():
        name, level = split_term(term, study.columns)
        term = term if level is None else f"{name}={_levels(study, name, [level])[0]}"
        coefficients[term] = coefficients.get(term, 0) + coefficient
    return coefficients


def _of_one_treatment(spec: AnySpec, study: StoredTable) -> Any:
    if isinstance(spec, IncrementalTreeSpec):
        return policies.IncrementalTree(_node(spec.root, study))
    fields = spec.model_dump(exclude={"type"})
    if "coefficients" in fields:
        fields["coefficients"] = _coefficients(fields["coefficients"], study)
    return _CLASSES[spec.type](**fields)


def _by_arm(spec: schemas.IncrementalArmsSpec, study: StoredTable, arms: Arms, pointer: str) -> Policy:
    def multiplier(asked: float | schemas.OneMultiplierSpec | None) -> Any:
        return (
            policies.Incremental(asked or 1.0) if isinstance(asked, float | None) else _of_one_treatment(asked, study)
        )

    of_reference, *others = map(multiplier, arms.in_order(spec.arms, f"{pointer}/arms"))
    if of_reference != policies.CURRENT_PRACTICE:
        raise InvalidInputError(
            "reference_arm",
            f"{quoted(arms.levels[0])} is the reference, against which the odds are taken, so its multiplier is 1. "
            "Divide the other arms' multipliers instead.",
            f"{pointer}/arms",
        )
    is_one = isinstance(others[0], policies.Incremental) and all(other == others[0] for other in others)
    return policies.of_arms(others[:1] if is_one else others)


def _check_periods(spec: schemas.IncrementalByPeriodSpec, opened: OpenFit, pointer: str) -> None:
    subject = f"The policy has multipliers for {len(spec.deltas)} periods"
    opened.capabilities.require(Option.POLICY_BY_PERIOD, pointer, subject)
    if len(spec.deltas) != opened.periods:
        raise InvalidInputError("wrong_period_count", f"{subject}, and the fit has {opened.periods}.", pointer)


def to_policy(spec: AnySpec, study: StoredTable, opened: OpenFit, pointer: str) -> Policy:
    """The policy that a spec describes for this fit. `study` is the fit's whole dataset."""
    arms = opened.arms
    others = range(1, len(arms))
    match spec:
        case schemas.IncrementalByPeriodSpec():
            _check_periods(spec, opened, pointer)
        case schemas.IncrementalArmsSpec():
            return _by_arm(spec, study, arms, pointer)
        case schemas.StaticArmSpec():
            chosen = arms.number(spec.arm, f"{pointer}/arm")
            return policies.FixedChances(tuple(float(arm == chosen) for arm in others))
        case schemas.UniformArmsSpec():
            return policies.FixedChances(tuple(1 / len(arms) for _ in others))
        case schemas.ArmColumnSpec():
            return policies.ArmColumn(spec.column, arms.spellings(), len(arms))
        case schemas.ProbabilityColumnsSpec():
            return policies.ProbabilityColumns(tuple(arms.in_order(spec.columns, f"{pointer}/columns")))
        case schemas.StaticSpec(treat=True) | schemas.LinearRuleSpec() | schemas.ProbabilityColumnSpec():
            opened.capabilities.require(Option.TREAT_OR_NOT_POLICY, pointer, f"This {spec.type} policy")
    policy: Policy = _of_one_treatment(spec, study)
    return policy


def label_warnings(spec: AnySpec, study: StoredTable) -> Iterator[Notice]:
    parts = spec.arms.values() if isinstance(spec, schemas.IncrementalArmsSpec) else [spec]
    nodes = [part.root for part in parts if isinstance(part, IncrementalTreeSpec)]
    while nodes:
        if isinstance(node := nodes.pop(), TreeLeaf):
            continue
        nodes += [node.left, node.right]
        if node.column in study.columns and (both := other_readings(study.how_read(node.column), node.levels or ())):
            yield Notice(
                "labels_assumed",
                f"In '{node.column}', the policy's {listed(both)} was taken as a value label, but is also another "
                "label's code. Write the labels that you mean, as text.",
            )


def to_spec(policy: Policy, arms: Arms) -> dict[str, Any]:
    """Of a learned policy."""

    def written(part: Policy) -> dict[str, Any]:
        return {"type": next(name for name, cls in _CLASSES.items() if type(part) is cls), **asdict(part)}

    if not arms.named or isinstance(policy, policies.DirectPolicy):
        return written(policy)
    return {"type": "incremental_arms", "arms": dict(zip(arms.levels[1:], map(written, parts_of(policy)), strict=True))}
