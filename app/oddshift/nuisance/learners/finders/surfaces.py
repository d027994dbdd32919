"""Smooth surfaces over a few numbers: bells around centres that are spread evenly over the rows."""

from collections.abc import Iterator, Sequence

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.nuisance.learners.evidence import Candidate, Evidence
from oddshift.nuisance.learners.terms import Arm, Part, block

_CENTRES = (20, 50, 120, 280)
_CANDIDATE_ROWS = 1500
_MAX_AXES = 6
# A bell's standard deviation, in units of the farthest that any row lies from a centre.
_WIDTH = 1.2


def _kernels(axes: tuple[int, ...], points: Floats, most: float) -> Iterator[Part]:
    """Ever finer kernels. Each new centre is the row that lies farthest from those chosen."""
    sizes, directions = np.linalg.eigh(np.cov(points))
    # Columns that nearly repeat each other may still matter through their small differences.
    whitening = (directions / np.sqrt(sizes + 0.003)).T
    points = whitening @ points[:, :: len(points[0]) // _CANDIDATE_ROWS + 1]
    offsets = np.square(points - points.mean(axis=1, keepdims=True)).sum(axis=0)
    points = np.ascontiguousarray(points[:, offsets <= np.quantile(offsets, 0.98)])
    lengths = np.square(points).sum(axis=0)
    distances, chosen = np.full(len(lengths), np.inf), [0]
    for count in (count for count in _CENTRES if count <= most):
        while len(chosen) < count:
            np.minimum(distances, lengths + (lengths[chosen[-1]] - (2 * points[:, chosen[-1]]) @ points), out=distances)
            chosen.append(int(distances.argmax()))
        if distances.max() < 1e-6:
            return
        reach = _WIDTH * np.sqrt(distances.max())
        centres, metric = (tuple((values / reach).ravel().tolist()) for values in (points[:, chosen], whitening))
        yield Part("kernel", axes, count, points=centres, weights=metric)


def surface_offer(evidence: Evidence, axes: Sequence[int], arm: Arm, cost: float) -> Candidate | None:
    """Grows finer for as long as that helps. The coarsest may see nothing, so one more is always tried."""
    best, axes = None, tuple(sorted(axes))
    most = max(len(evidence.rows) / 4, _CENTRES[0]) if arm == "both" else _CENTRES[1]
    for part in _kernels(axes, evidence.rows.data.position[list(axes)], most):
        offer = evidence.weigh([block(part, arm=arm)], cost)
        if best is not None and offer.gain < best.gain + 1:
            break
        best = offer
    return best


def joint_surface_offers(evidence: Evidence) -> Iterator[Candidate]:
    """One surface over the numbers that the model has found to bend or interact."""
    trainer, numbers = evidence.trainer, evidence.rows.encoder.numbers
    shaped = [term for term in trainer.design.terms if term.shape]
    axes = [axis for axis in trainer.importance(shaped) if axis < len(numbers) and numbers[axis].distinct > 1]
    for arm in dict.fromkeys(term.arm for term in shaped if term.shape not in ("curve", "step")):
        best = None
        for count in range(min(len(axes), _MAX_AXES), 2, -1):
            offer = surface_offer(evidence, axes[:count], arm, 4)
            if offer is None or (best is not None and offer.gain <= best.gain + 0.5):
                break
            best = offer
        if best is not None:
            yield best
