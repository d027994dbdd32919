"""A learned tree as nested conditions in words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from oddshift.reports.numbers import number
from oddshift.reports.outcome import level_name
from oddshift.reports.text import quoted
from oddshift.schemas.datasets import DatasetColumn
from oddshift.schemas.policies import AnyNode, AnySplit, RuleLeaf, TreeLeaf

# A policy reads a date as days since 1970.
_EPOCH = datetime(1970, 1, 1)
_FIRST_DAY, _LAST_DAY = (datetime.min - _EPOCH).days, (datetime.max - _EPOCH).days


@dataclass(frozen=True)
class Branch:
    """A leaf has `deltas`, one for each arm but the reference, or a `decision`. Any other has two `children`."""

    condition: str
    takes_missing: bool
    deltas: list[float]
    children: list["Branch"]
    decision: str | None = None


def as_moment(days: float) -> str | None:
    """None for one that is off the calendar."""
    if not _FIRST_DAY < days < _LAST_DAY:
        return None
    return (_EPOCH + timedelta(days=days)).isoformat(" ", "seconds").removesuffix(" 00:00:00")


def _sides(threshold: float, column: DatasetColumn, two_values: list[float] | None) -> tuple[str, str]:
    if column.type == "date" and (moment := as_moment(threshold)):
        return f"{moment} or earlier", f"after {moment}"
    if column.type == "boolean":
        return "false", "true"
    if two_values:
        return number(two_values[0], 10), number(two_values[1], 10)
    return f"at most {number(threshold, 10)}", f"over {number(threshold, 10)}"


@dataclass(frozen=True)
class SplitColumns:
    """What is known of the columns that a tree splits on."""

    described: Mapping[str, DatasetColumn]
    two_valued: Mapping[str, list[float]]


def _conditions(split: AnySplit, columns: SplitColumns) -> tuple[str, str]:
    if split.threshold is not None:
        left, right = _sides(split.threshold, columns.described[split.column], columns.two_valued.get(split.column))
        return f"{split.column} is {left}", f"{split.column} is {right}"
    levels = [quoted(level_name(level)) for level in split.levels or ()]
    otherwise = f"not {levels[0]}" if len(levels) == 1 else "anything else"
    return f"{split.column} is {' or '.join(levels)}", f"{split.column} is {otherwise}"


def _decision(leaf: RuleLeaf) -> str:
    if leaf.arm is not None:
        return f"Give {quoted(level_name(leaf.arm))}"
    return "Treat" if leaf.treat else "Do not treat"


def branches(
    nodes: Sequence[AnyNode],
    columns: SplitColumns,
    condition: str = "Everyone",
    takes_missing: bool = False,
) -> Branch:
    """The arms' trees have one shape."""
    if isinstance(nodes[0], RuleLeaf):
        return Branch(condition, takes_missing, [], [], _decision(nodes[0]))
    if not (splits := [node for node in nodes if isinstance(node, AnySplit)]):
        return Branch(condition, takes_missing, [node.delta for node in nodes if isinstance(node, TreeLeaf)], [])
    left, right = _conditions(splits[0], columns)
    children = [
        branches([split.left for split in splits], columns, left, splits[0].missing == "left"),
        branches([split.right for split in splits], columns, right, splits[0].missing == "right"),
    ]
    return Branch(condition, takes_missing, [], children)
