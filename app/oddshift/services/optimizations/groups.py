"""The groups of people that a learned tree treats alike, with their chances before and after."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from oddshift.estimation.axes import over_repeats, with_reference
from oddshift.estimation.columns import Bools, Floats, Frame
from oddshift.estimation.influence import policy_shift
from oddshift.estimation.policies import (
    IncrementalTree,
    Leaf,
    Policy,
    RuleTree,
    Split,
    leaves_of,
    parts_of,
    walk_splits,
)
from oddshift.services.fits.opened import OpenFit

Multipliers = tuple[float, ...]


@dataclass(frozen=True)
class Turn:
    split: Split
    is_left: bool


Path = tuple[Turn, ...]


@dataclass(frozen=True)
class Group:
    """`before` and `after` are the mean chances of every arm. For a tree of arms, `multipliers` holds the arm."""

    paths: list[Path]
    multipliers: Multipliers
    share: float
    before: Floats
    after: Floats


def _multipliers(nodes: Sequence[Leaf | Split]) -> set[Multipliers]:
    """Those of the leaves below, to the digits that are shown. The arms' trees have one shape."""
    by_leaf = zip(*map(leaves_of, nodes), strict=True)
    return {tuple(float(f"{leaf.delta:.3g}") for leaf in leaves) for leaves in by_leaf}


def _branches(
    nodes: Sequence[Leaf | Split], frame: Frame, reached: Bools, path: Path
) -> Iterator[tuple[Multipliers, Path, Bools]]:
    """Goes down only while a split changes some multiplier."""
    below = _multipliers(nodes)
    if len(below) == 1:
        yield below.pop(), path, reached
        return
    splits = [node for node in nodes if isinstance(node, Split)]
    goes_left = splits[0].goes_left(frame)
    yield from _branches([s.left for s in splits], frame, reached & goes_left, (*path, Turn(splits[0], True)))
    yield from _branches([s.right for s in splits], frame, reached & ~goes_left, (*path, Turn(splits[0], False)))


def tree_groups(opened: OpenFit, policy: Policy) -> tuple[list[Group], Frame]:
    """The groups, those treated most first, and the columns that the tree reads. Any other policy has none."""
    roots = [part.root for part in parts_of(policy) if isinstance(part, IncrementalTree | RuleTree)]
    if not roots:
        return [], {}
    sample = opened.fitted.sample
    frame = opened.table.frame([split.column for split in walk_splits(roots[0])], opened.fit.categorical)
    before = over_repeats(with_reference(sample.nuisances.propensities))
    after = over_repeats(with_reference(policy_shift(policy, frame, sample, 0).probabilities))

    paths: dict[Multipliers, list[Path]] = defaultdict(list)
    members: dict[Multipliers, Bools] = defaultdict(lambda: np.zeros(len(sample), dtype=bool))
    for multipliers, path, reached in _branches(roots, frame, np.ones(len(sample), dtype=bool), ()):
        paths[multipliers].append(path)
        members[multipliers] |= reached

    groups = []
    for multipliers in sorted(paths, reverse=True):
        weights = sample.observations.shares * members[multipliers]
        share = float(weights.sum())
        within = weights / (share or 1)
        groups.append(Group(paths[multipliers], multipliers, share, before @ within, after @ within))
    return groups, frame
