"""Between policy specs and the policies that the statistics compute with."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any, Protocol

from oddshift.errors import InvalidInputError
from oddshift.estimation import policies
from oddshift.estimation.policies import Leaf, Policy, Split, parts_of, split_term
from oddshift.notices import Notice, listed, quoted
from oddshift.schemas import policies as schemas
from oddshift.schemas.common import Level
from oddshift.schemas.policies import AnyNode, AnySpec, AnySplit, IncrementalTreeSpec, RuleLeaf, RuleTreeSpec
from oddshift.services.datasets.table import StoredTable, level_text
from oddshift.services.fits.arms import Arms
from oddshift.services.support import Capabilities, Option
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


class Design(Protocol):
    """What a spec must suit: an open fit, or what a bundle keeps of one."""

    @property
    def arms(self) -> Arms: ...

    @property
    def capabilities(self) -> Capabilities: ...

    @property
    def periods(self) -> int: ...


def _levels(study: StoredTable, name: str, levels: Sequence[Level]) -> tuple[str, ...]:
    """A spec may give a value label's code, as a row may."""
    return tuple(spec_levels(study.how_read(name), levels) if name in study.columns else map(level_text, levels))


def _node(node: AnyNode, study: StoredTable, number_of: Callable[[Any], float]) -> Leaf | Split:
    """`number_of` gives what a leaf is to hold."""
    if not isinstance(node, AnySplit):
        return Leaf(number_of(node))
    levels = None if node.levels is None else _levels(study, node.column, node.levels)
    left, right = (_node(child, study, number_of) for child in (node.left, node.right))
    return Split(node.column, left, right, node.threshold, levels, node.missing)


def _rule_tree(spec: RuleTreeSpec, study: StoredTable, design: Design, pointer: str) -> Policy:
    def arm_of(leaf: RuleLeaf) -> int:
        if leaf.arm is not None:
            return design.arms.number(leaf.arm, f"{pointer}/root")
        if leaf.treat:
            design.capabilities.require(Option.TREAT_OR_NOT_LEAF, f"{pointer}/root")
        return int(bool(leaf.treat))

    return policies.RuleTree(_node(spec.root, study, arm_of), len(design.arms))


def _coefficients(written: Mapping[str, float], study: StoredTable) -> dict[str, float]:
    coefficients: dict[str, float] = {}
    for term, coefficient in written.items():
        name, level = split_term(term, study.columns)
        term = term if level is None else f"{name}={_levels(study, name, [level])[0]}"
        coefficients[term] = coefficients.get(term, 0) + coefficient
    return coefficients


def _of_one_treatment(spec: AnySpec, study: StoredTable) -> Any:
    if isinstance(spec, IncrementalTreeSpec):
        return policies.IncrementalTree(_node(spec.root, study, lambda leaf: leaf.delta))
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


def _check_periods(spec: schemas.IncrementalByPeriodSpec, design: Design, pointer: str) -> None:
    subject = f"The policy has multipliers for {len(spec.deltas)} periods"
    design.capabilities.require(Option.POLICY_BY_PERIOD, pointer, subject)
    if len(spec.deltas) != design.periods:
        raise InvalidInputError("wrong_period_count", f"{subject}, and the fit has {design.periods}.", pointer)


def to_policy(spec: AnySpec, study: StoredTable, design: Design, pointer: str) -> Policy:
    """The policy that a spec describes for this fit. `study` is the fit's whole dataset."""
    arms = design.arms
    others = range(1, len(arms))
    match spec:
        case schemas.IncrementalByPeriodSpec():
            _check_periods(spec, design, pointer)
        case schemas.IncrementalArmsSpec():
            return _by_arm(spec, study, arms, pointer)
        case schemas.StaticArmSpec():
            return policies.FixedChances.of_arm(arms.number(spec.arm, f"{pointer}/arm"), len(arms))
        case RuleTreeSpec():
            return _rule_tree(spec, study, design, pointer)
        case schemas.AsScoredSpec():
            design.capabilities.require(Option.AS_SCORED, pointer)
            return policies.AsScored(spec.policy_id, len(arms))
        case schemas.UniformArmsSpec():
            return policies.FixedChances(tuple(1 / len(arms) for _ in others))
        case schemas.ArmColumnSpec():
            return policies.ArmColumn(spec.column, arms.spellings(), len(arms))
        case schemas.ProbabilityColumnsSpec():
            return policies.ProbabilityColumns(tuple(arms.in_order(spec.columns, f"{pointer}/columns")))
        case schemas.StaticSpec(treat=True) | schemas.LinearRuleSpec() | schemas.ProbabilityColumnSpec():
            design.capabilities.require(Option.TREAT_OR_NOT_POLICY, pointer, f"This {spec.type} policy")
    policy: Policy = _of_one_treatment(spec, study)
    return policy


def names_its_arms(spec: AnySpec) -> bool:
    """Whether it means the same whichever arm a fit has as its reference."""
    if isinstance(spec, RuleTreeSpec):
        node = spec.root
        while not isinstance(node, RuleLeaf):
            node = node.left
        return node.arm is not None
    return spec.type in ("incremental_arms", "static_arm", "arm_column", "probability_columns", "uniform_arms")


def label_warnings(spec: AnySpec, study: StoredTable) -> Iterator[Notice]:
    parts = spec.arms.values() if isinstance(spec, schemas.IncrementalArmsSpec) else [spec]
    nodes: list[AnyNode] = [part.root for part in parts if isinstance(part, IncrementalTreeSpec | RuleTreeSpec)]
    while nodes:
        if not isinstance(node := nodes.pop(), AnySplit):
            continue
        nodes += [node.left, node.right]
        if node.column in study.columns and (both := other_readings(study.how_read(node.column), node.levels or ())):
            yield Notice(
                "labels_assumed",
                f"In '{node.column}', the policy's {listed(both)} was taken as a value label, but is also another "
                "label's code. Write the labels that you mean, as text.",
            )


def _rule_node(node: Leaf | Split, arms: Arms) -> dict[str, Any]:
    if isinstance(node, Split):
        return asdict(node) | {"left": _rule_node(node.left, arms), "right": _rule_node(node.right, arms)}
    return {"arm": arms.levels[int(node.delta)]} if arms.named else {"treat": bool(node.delta)}


def to_spec(policy: Policy, arms: Arms) -> dict[str, Any]:
    """Of a learned policy."""

    def written(part: Policy) -> dict[str, Any]:
        return {"type": next(name for name, cls in _CLASSES.items() if type(part) is cls), **asdict(part)}

    if isinstance(policy, policies.RuleTree):
        return {"type": "rule_tree", "root": _rule_node(policy.root, arms)}
    if not arms.named or isinstance(policy, policies.DirectPolicy):
        return written(policy)
    return {"type": "incremental_arms", "arms": dict(zip(arms.levels[1:], map(written, parts_of(policy)), strict=True))}
