"""Rules: boxes cut out by a small tree, of which those that add to the model are kept."""

from collections.abc import Iterator, Sequence

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.nuisance.learners.design import Design
from oddshift.nuisance.learners.evidence import Candidate, Evidence, search_cost
from oddshift.nuisance.learners.finders.small_tree import tree_paths
from oddshift.nuisance.learners.terms import Term, block

# Budget: the columns that the tree reads, and the rules that a round may add.
_TREE_AXES, _MAX_RULES = 10, 14
# Tuned: how many rival cuts each column is charged for, and in nats what each further condition costs.
_CUTS_IN_A_COLUMN, _CONDITION_COST = 30, 2
# Guard: at least this share of a box's information is taken to be new.
_LEAST_NEW = 1e-3
# Guard: where the model is nearly sure, one surprise would otherwise be an enormous residual.
_LARGEST_RESIDUAL = 20


def _boxes(evidence: Evidence, axes: Sequence[int], response: Floats) -> list[Term]:
    """Every node of a tree, each with one of its conditions left out, and each condition alone."""
    paths = tree_paths(evidence.rows, axes, response, evidence.curvature / evidence.noise)
    shorter = [path[:index] + path[index + 1 :] for path in paths for index in range(len(path) - 1)]
    single = [path[-1:] for path in paths]
    return list(dict.fromkeys(block(*path) for path in (*single, *paths, *shorter)))


def _forward_selection(evidence: Evidence, boxes: list[Term]) -> Iterator[Candidate]:
    design, sizes = Design(boxes, evidence.rows), evidence.rows.encoder.axes()
    information, pull = evidence.information(design)[0], design.correlate(evidence.scores)
    mass = design.correlate(evidence.curvature) + _LEAST_NEW
    floor = _LEAST_NEW * mass
    noise = np.maximum(design.correlate(evidence.variances) / mass, evidence.noise)
    noise *= evidence.trainer.dependence.of_terms(design)
    costs = np.array(
        [search_cost(_CUTS_IN_A_COLUMN * len(sizes)) + _CONDITION_COST * (len(box.parts) - 1) for box in boxes]
    )
    # Putting levels in the order of their response is a search too, which by chance alone gains a third of a nat each.
    costs += [sum(sizes[part.axes[0]] / 2 - 2 for part in box.parts if part.basis == "among") for box in boxes]
    chosen: list[int] = []
    while len(chosen) < _MAX_RULES:
        squares = np.maximum(pull**2 / (noise * np.maximum(np.diag(information), floor)), 1)
        gains = (squares - 1 - np.log(squares)) / 2 - costs
        best = int(gains.argmax())
        if gains[best] <= 0 or best in chosen:
            break
        chosen.append(best)
        share = information[best] / max(information[best, best], floor[best])
        pull, information = pull - share * pull[best], information - np.outer(share, information[best])
    if chosen:
        yield evidence.weigh([boxes[index] for index in chosen], float(costs[chosen].sum()))


def rule_candidates(evidence: Evidence, axes: Sequence[int], replaceable: Sequence[Term]) -> Iterator[Candidate]:
    """The tree is grown on the residuals plus the `replaceable` terms, which may be poor stand-ins for its rules."""
    if not axes:
        return
    response = (evidence.scores / evidence.curvature).clip(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
    response = response + sum(evidence.trainer.contribution(term) for term in replaceable)
    if boxes := _boxes(evidence, axes[:_TREE_AXES], response):
        yield from _forward_selection(evidence, boxes)
