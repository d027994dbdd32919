"""Smooth surfaces over a few numbers: bells around centres that are spread evenly over the rows."""

from collections.abc import Iterator, Sequence

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.nuisance.learners.evidence import Candidate, Evidence
from oddshift.nuisance.learners.numerics import SMALL, thinning, whitening
from oddshift.nuisance.learners.terms import Arm, Part, block

# Tuned: the bells in ever finer surfaces, and the rows that each needs.
_CENTRES, _ROWS_FOR_A_CENTRE = (20, 50, 120, 280), 4
# Tuned: a bell's standard deviation, in units of the farthest that any row lies from a centre.
_WIDTH = 1.2
# Tuned: no centre lies among the rows that are farther out than this share.
_BULK = 0.98
# Tuned: columns that nearly repeat each other may matter through their differences, down to this variance.
_LEAST_VARIANCE = 0.003
# Tuned: in nats, what a surface over the model's own columns costs.
_JOINT_COST = 4
# Budget: the rows from which centres are chosen, and the numbers in one surface.
_CANDIDATE_ROWS, _MAX_AXES = 1500, 6


def _kernels(axes: tuple[int, ...], points: Floats, most: float) -> Iterator[Part]:
    """Ever finer kernels. Each new centre is the row that lies farthest from those chosen."""
    white = whitening(points, _LEAST_VARIANCE)
    points = white @ points[:, thinning(points.shape[1], _CANDIDATE_ROWS)]
    offsets = np.square(points - points.mean(axis=1, keepdims=True)).sum(axis=0)
    points = np.ascontiguousarray(points[:, offsets <= np.quantile(offsets, _BULK)])
    lengths = np.square(points).sum(axis=0)
    distances, chosen = np.full(len(lengths), np.inf), [0]
    for count in (count for count in _CENTRES if count <= most):
        while len(chosen) < count:
            np.minimum(distances, lengths + (lengths[chosen[-1]] - (2 * points[:, chosen[-1]]) @ points), out=distances)
            chosen.append(int(distances.argmax()))
        if distances.max() < SMALL:
            return
        reach = _WIDTH * np.sqrt(distances.max())
        centres, metric = (tuple((values / reach).ravel().tolist()) for values in (points[:, chosen], white))
        yield Part("kernel", axes, count, points=centres, weights=metric)


def surface_candidate(evidence: Evidence, axes: Sequence[int], arm: Arm, cost: float) -> Candidate | None:
    """Grows finer for as long as that helps. The coarsest may see nothing, so one more is always tried."""
    best, axes = None, tuple(sorted(axes))
    most = max(len(evidence.rows) / _ROWS_FOR_A_CENTRE, _CENTRES[0]) if arm == "both" else _CENTRES[1]
    for part in _kernels(axes, evidence.rows.data.position[list(axes)], most):
        candidate = evidence.weigh([block(part, arm=arm)], cost)
        if best is not None and candidate.gain < best.gain + 1:
            break
        best = candidate
    return best


def joint_surface_candidates(evidence: Evidence) -> Iterator[Candidate]:
    """One surface over the numbers that the model has found to bend or interact."""
    trainer, numbers = evidence.trainer, evidence.rows.encoder.numbers
    shaped = [term for term in trainer.design.terms if term.shape]
    axes = [axis for axis in trainer.importance(shaped) if axis < len(numbers) and numbers[axis].distinct > 1]
    for arm in dict.fromkeys(term.arm for term in shaped if term.shape not in ("curve", "step")):
        best = None
        for count in range(min(len(axes), _MAX_AXES), 2, -1):
            candidate = surface_candidate(evidence, axes[:count], arm, _JOINT_COST)
            if candidate is None or (best is not None and candidate.gain <= best.gain + 0.5):
                break
            best = candidate
        if best is not None:
            yield best
