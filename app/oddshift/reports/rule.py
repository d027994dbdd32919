"""A learned tree as nested conditions in words."""

from dataclasses import dataclass

from oddshift.reports.numbers import number
from oddshift.reports.outcome import level_name
from oddshift.reports.text import quoted
from oddshift.schemas.policies import TreeLeaf, TreeSplit


@dataclass(frozen=True)
class Branch:
    """A leaf has a `delta`; any other branch has two `children`."""

    condition: str
    takes_missing: bool
    delta: float | None
    children: list["Branch"]


def _conditions(split: TreeSplit) -> tuple[str, str]:
    if split.threshold is not None:
        threshold = number(split.threshold, 10)
        return f"{split.column} is at most {threshold}", f"{split.column} is over {threshold}"
    levels = [quoted(level_name(level)) for level in split.levels or ()]
    otherwise = f"not {levels[0]}" if len(levels) == 1 else "anything else"
    return f"{split.column} is {' or '.join(levels)}", f"{split.column} is {otherwise}"


def branches(node: TreeLeaf | TreeSplit, condition: str = "Everyone", takes_missing: bool = False) -> Branch:
    if isinstance(node, TreeLeaf):
        return Branch(condition, takes_missing, node.delta, [])
    left, right = _conditions(node)
    children = [branches(node.left, left, node.missing == "left"), branches(node.right, right, node.missing == "right")]
    return Branch(condition, takes_missing, None, children)
