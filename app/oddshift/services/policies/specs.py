"""Between policy specs and the policies that the statistics compute with, and the checks of a spec against columns."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation import policies
from oddshift.estimation.columns import Categories, Frame, as_numbers, has_level, is_missing, match_level
from oddshift.estimation.policies import MAX_DELTA, Leaf, Policy, Split, split_term, walk_splits
from oddshift.notices import Notice, listed
from oddshift.schemas.common import Level
from oddshift.schemas.datasets import DatasetColumn
from oddshift.schemas.policies import AnySpec, IncrementalTreeSpec, TreeLeaf, TreeSplit
from oddshift.services.datasets.table import StoredTable, level_text, unknown_column
from oddshift.tables.reread.labels import other_readings, spec_levels

_CLASSES: dict[str, Any] = {
    "incremental": policies.Incremental,
    "incremental_linear": policies.IncrementalLinear,
    "incremental_tree": policies.IncrementalTree,
    "incremental_column": policies.IncrementalColumn,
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


def to_policy(spec: AnySpec, study: StoredTable) -> Policy:
    if isinstance(spec, IncrementalTreeSpec):
        return policies.IncrementalTree(_node(spec.root, study))
    fields = spec.model_dump(exclude={"type"})
    if "coefficients" in fields:
        fields["coefficients"] = _coefficients(fields["coefficients"], study)
    return _CLASSES[spec.type](**fields)


def label_warnings(spec: AnySpec, study: StoredTable) -> Iterator[Notice]:
    nodes = [spec.root] if isinstance(spec, IncrementalTreeSpec) else []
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


def to_spec(policy: Policy) -> dict[str, Any]:
    return {"type": next(name for name, cls in _CLASSES.items() if type(policy) is cls), **asdict(policy)}


@dataclass(frozen=True)
class Use:
    """One place where a policy reads a column: as a number, or for the given levels."""

    column: str
    levels: tuple[str, ...] | None = None


def column_uses(policy: Policy, columns: Collection[str]) -> list[Use]:
    match policy:
        case policies.IncrementalLinear() | policies.LinearRule():
            terms = (split_term(term, columns) for term in policy.coefficients)
            return [Use(name, None if level is None else (level,)) for name, level in terms]
        case policies.IncrementalTree():
            return [Use(split.column, split.levels) for split in walk_splits(policy.root)]
        case policies.IncrementalColumn() | policies.ProbabilityColumn():
            return [Use(policy.column)]
    return []


def check_columns(uses: list[Use], columns: Mapping[str, DatasetColumn], pointer: str | None) -> None:
    for use in uses:
        if use.column not in columns:
            raise unknown_column(use.column, columns, "the dataset", pointer)
        described = columns[use.column]
        if use.levels is None and described.type == "category":
            raise InvalidInputError(
                "not_numeric",
                f"The policy reads '{use.column}' as a number, but it has the levels {listed(described.levels or [])}. "
                f"Write the coefficient as '{use.column}=LEVEL', or split on levels.",
                pointer,
            )


def check_values(policy: Policy, frame: Frame, pointer: str | None) -> None:
    if isinstance(policy, policies.IncrementalColumn):
        values = as_numbers(frame[policy.column])
        bad, wanted = (values < 1 / MAX_DELTA) | (values > MAX_DELTA), "an odds multiplier from 1e-30 to 1e30"
    elif isinstance(policy, policies.ProbabilityColumn):
        values = as_numbers(frame[policy.column])
        bad, wanted = ~((values >= 0) & (values <= 1)), "a probability from 0 to 1"
    else:
        return
    if bad.any():
        first = values[bad][0]
        raise InvalidInputError(
            "invalid_policy_column",
            f"Column '{policy.column}' must hold {wanted} in every row, and {int(bad.sum()):,} do not: "
            f"the first is {'missing' if np.isnan(first) else f'{first:g}'}.",
            pointer,
        )


def missing_input_warnings(policy: Policy, frame: Frame) -> Iterator[Notice]:
    """For missing numbers that the spec leaves to the default rule."""
    if isinstance(policy, policies.IncrementalTree):
        return
    imputed = getattr(policy, "impute", {})
    numbers = {use.column for use in column_uses(policy, frame) if use.levels is None and use.column not in imputed}
    if names := sorted(name for name in numbers if is_missing(frame[name]).any()):
        fate = "are not treated" if isinstance(policy, policies.LinearRule) else "keep current practice (δ = 1)"
        remedy = "Fill them in" if isinstance(policy, policies.IncrementalColumn) else "Give the spec an impute value"
        yield Notice("missing_policy_input", f"Rows with no value for {listed(names)} {fate}. {remedy} to change that.")


def absent_level_warnings(policy: Policy, frame: Frame) -> Iterator[Notice]:
    def occurs(name: str, level: str) -> bool:
        column = frame[name]
        return (
            match_level(level, column.levels) is not None
            if isinstance(column, Categories)
            else bool(has_level(column, [level]).any())
        )

    uses = [use for use in column_uses(policy, frame) if use.column in frame]
    if absent := [f"{u.column}={level}" for u in uses for level in u.levels or () if not occurs(u.column, level)]:
        yield Notice(
            "unknown_level", f"The policy names {listed(absent)}, which no fitted row has. Check the spelling."
        )
