"""A learned tree as nested conditions in words."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta

from oddshift.reports.numbers import number
from oddshift.reports.outcome import level_name
from oddshift.reports.text import quoted
from oddshift.schemas.policies import TreeLeaf, TreeSplit

# A policy reads a date as days since 1970.
_EPOCH = datetime(1970, 1, 1)
_FIRST_DAY, _LAST_DAY = (datetime.min - _EPOCH).days, (datetime.max - _EPOCH).days


@dataclass(frozen=True)
class Branch:
    """A leaf has a `delta`; any other branch has two `children`."""

    condition: str
    takes_missing: bool
    delta: float | None
    children: list["Branch"]


def _conditions(split: TreeSplit, dates: Collection[str]) -> tuple[str, str]:
    if split.threshold is not None and split.column in dates and _FIRST_DAY < split.threshold < _LAST_DAY:
        moment = (_EPOCH + timedelta(days=split.threshold)).isoformat(" ", "seconds").removesuffix(" 00:00:00")
        return f"{split.column} is {moment} or earlier", f"{split.column} is after {moment}"
    if split.threshold is not None:
        threshold = number(split.threshold, 10)
        return f"{split.column} is at most {threshold}", f"{split.column} is over {threshold}"
    levels = [quoted(level_name(level)) for level in split.levels or ()]
    otherwise = f"not {levels[0]}" if len(levels) == 1 else "anything else"
    return f"{split.column} is {' or '.join(levels)}", f"{split.column} is {otherwise}"


def branches(
    node: TreeLeaf | TreeSplit, dates: Collection[str], condition: str = "Everyone", takes_missing: bool = False
) -> Branch:
    if isinstance(node, TreeLeaf):
        return Branch(condition, takes_missing, node.delta, [])
    left, right = _conditions(node, dates)
    children = [
        branches(node.left, dates, left, node.missing == "left"),
        branches(node.right, dates, right, node.missing == "right"),
    ]
    return Branch(condition, takes_missing, None, children)
