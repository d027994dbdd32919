"""Rules: boxes cut out by a small tree, of which those that add to the model are kept."""

from collections.abc import Iterator, Sequence

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.nuisance.learners.design import Design
from oddshift.nuisance.learners.evidence import Candidate, Evidence, search_cost
from oddshift.nuisance.learners.terms import Part, Term, block

_TREE_ROWS = 5000
_TREE_AXES = 10
_LEAVES = 20
_MAX_RULES = 14
# Squared z-score below which the tree does not split.
_LEAST_SPLIT = 9


class _Splitter:
    """An axis as a tree reads it. A category's levels are put in the order of their mean response."""

    def __init__(self, evidence: Evidence, axis: int, response: Floats) -> None:
        data, self._axis, self._order = evidence.rows.data, axis, None
        if data.is_category(axis):
            codes, weights = data.levels(axis), evidence.curvature
            self._order = np.bincount(codes, weights * response) / (np.bincount(codes, weights) + 1)
        self.values = data.line(axis) if self._order is None else self._order[data.levels(axis)]

    def sides(self, cut: float) -> tuple[Part, Part]:
        if self._order is None:
            return Part("below", (self._axis,), at=cut), Part("above", (self._axis,), at=cut)
        low, high = (tuple(np.flatnonzero((self._order > cut) == side).tolist()) for side in (False, True))
        return Part("among", (self._axis,), points=low), Part("among", (self._axis,), points=high)


def _boxes(evidence: Evidence, axes: Sequence[int], response: Floats) -> list[Term]:
    """Every node of a tree, and each with one of its conditions left out."""
    # Late, since it takes a second and a process that trains nothing never needs it.
    from sklearn import config_context
    from sklearn.tree import DecisionTreeRegressor

    splitters, step = [_Splitter(evidence, axis, response) for axis in axes], len(response) // _TREE_ROWS + 1
    weights = evidence.curvature[::step]
    least = _LEAST_SPLIT * evidence.noise / weights.sum()
    grower = DecisionTreeRegressor(
        max_leaf_nodes=_LEAVES, max_depth=6, min_samples_leaf=5, min_impurity_decrease=least, random_state=0
    )
    columns = np.column_stack([splitter.values[::step] for splitter in splitters]).astype(np.float32)
    # Checking the input takes longer than growing a small tree.
    with config_context(skip_parameter_validation=True, assume_finite=True):
        tree = grower.fit(columns, response[::step], weights, check_input=False).tree_
    paths: dict[int, tuple[Part, ...]] = {0: ()}
    for node in np.flatnonzero(tree.children_left >= 0).tolist():
        sides = splitters[tree.feature[node]].sides(float(tree.threshold[node]))
        for child, side in zip((tree.children_left[node], tree.children_right[node]), sides, strict=True):
            # A later cut on the same side of the same number makes the earlier one idle.
            kept = (p for p in paths[node] if (p.axes, p.basis) != (side.axes, side.basis))
            paths[child] = (*kept, side)
    shorter = [path[:index] + path[index + 1 :] for path in paths.values() for index in range(len(path) - 1)]
    single = [path[-1:] for path in paths.values()]
    return list(dict.fromkeys(block(*path) for path in (*single, *paths.values(), *shorter) if path))


def _forward_selection(evidence: Evidence, boxes: list[Term]) -> Iterator[Candidate]:
    design, sizes = Design(boxes, evidence.rows), evidence.rows.encoder.axes()
    information, pull = evidence.information(design)[0], design.correlate(evidence.scores)
    floor = 1e-3 * design.correlate(evidence.curvature) + 1e-6
    noise = np.maximum(design.correlate(evidence.variances) / (1e3 * floor), evidence.noise)
    noise *= evidence.trainer.dependence.of_terms(design)
    costs = np.array([search_cost(30 * len(sizes)) + 2 * (len(box.parts) - 1) for box in boxes])
    # Putting levels in the order of their response is a search too, which by chance alone gains a third of a nat each.
    costs += [sum(sizes[part.axes[0]] / 2 - 2 for part in box.parts if part.basis == "among") for box in boxes]
    chosen: list[int] = []
    while len(chosen) < _MAX_RULES:
        squares = np.maximum(pull**2 / (noise * np.maximum(np.diag(information), floor)), 1)
        gains = (squares - 1 - np.log(squares)) / 2 - costs
        if gains[best := int(gains.argmax())] <= 0 or best in chosen:
            break
        chosen.append(best)
        share = information[best] / max(information[best, best], floor[best])
        pull, information = pull - share * pull[best], information - np.outer(share, information[best])
    if chosen:
        yield evidence.weigh([boxes[index] for index in chosen], float(costs[chosen].sum()))


def rule_offers(evidence: Evidence, axes: Sequence[int], replaceable: Sequence[Term]) -> Iterator[Candidate]:
    """The tree is grown on the residuals plus the `replaceable` terms, which may be poor stand-ins for its rules."""
    if not axes:
        return
    # Where the model is nearly sure, one surprise would otherwise be an enormous residual.
    response = (evidence.scores / evidence.curvature).clip(-20, 20)
    response = response + sum(evidence.trainer.contribution(term) for term in replaceable)
    if boxes := _boxes(evidence, axes[:_TREE_AXES], response):
        yield from _forward_selection(evidence, boxes)
