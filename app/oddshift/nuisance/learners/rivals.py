"""Other routes through the same rows.

Taking the best term at each turn can settle on many small stand-ins for one term that needs a route of its own. These
routes start afresh, and offer what they find to the model that has the stand-ins.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from oddshift.nuisance.learners.additive import Trainer
from oddshift.nuisance.learners.bases import tensor
from oddshift.nuisance.learners.finders.curves import own_effect_candidates
from oddshift.nuisance.learners.finders.scores import leading_direction, score_candidates
from oddshift.nuisance.learners.growth import Growth
from oddshift.nuisance.learners.terms import CUT_BASES, Part, Term, block

# Budget: the columns whose own effects are tried, and the rounds in which scores are then made of them.
_AXES, _SCORE_ROUNDS = 10, 4
# Budget: the most segments that each get a score, and the fewest rows in one.
_MAX_SEGMENTS, _SEGMENT_ROWS = 8, 100


def _found(growth: Growth) -> list[Term]:
    return [term for term in growth.kept() if term.shape]


def _scores_of_own_effects(trainer: Trainer, room: int) -> list[Term]:
    """Each column's own effect first, and then scores of those effects."""
    axes, rival = trainer.shaped_axes()[:_AXES], Trainer(trainer.rows, trainer.target, trainer.clusters)
    direction = leading_direction(trainer.rows, axes, trainer.last.margin)
    rival.start()
    growth = Growth(rival, room)
    growth.run(lambda evidence: own_effect_candidates(evidence, axes), 2)
    growth.run(lambda evidence: score_candidates(evidence, direction), _SCORE_ROUNDS)
    return _found(growth)


def _segments(trainer: Trainer) -> list[Part]:
    """The levels, or the two sides of the cut, of the axis that most interactions turn on."""
    interactions = [term for term in trainer.relied_on() if len(term.parts) > 1]
    splits = [part for term in interactions for part in term.parts if part.basis in (*CUT_BASES, "levels", "among")]
    sizes, data = trainer.rows.encoder.axes(), trainer.rows.data
    axes = [part.axes[0] for part in splits]
    counts = Counter(axis for axis in axes if not data.is_category(axis) or sizes[axis] - 2 <= _MAX_SEGMENTS)
    if max(counts.values(), default=0) < 2:
        return []
    ((axis, _),) = counts.most_common(1)
    if data.is_category(axis):
        return [Part("among", (axis,), points=(code,)) for code in range(sizes[axis])]
    cut = float(np.median([part.at for part in splits if part.axes[0] == axis]))
    return [Part("below", (axis,), at=cut), Part("above", (axis,), at=cut)]


def _scores_by_segment(trainer: Trainer, room: int) -> Iterator[Term]:
    """Each segment's own score, as where each kind of customer has its own rule."""
    for segment in _segments(trainer):
        inside = tensor((segment,), trainer.rows.encoder, trainer.rows.data)[0] > 0
        if inside.sum() >= _SEGMENT_ROWS and np.ptp(trainer.target.values[inside]) > 0:
            clusters = None if trainer.clusters is None else trainer.clusters[inside]
            rival = Trainer(trainer.rows[inside], trainer.target[inside], clusters)
            rival.start()
            growth = Growth(rival, room)
            growth.run(score_candidates, 1)
            yield from (block(segment, *term.parts) for term in _found(growth))


def rival_terms(trainer: Trainer, room: int) -> list[Term]:
    """What the other routes find."""
    return [*_scores_of_own_effects(trainer, room), *_scores_by_segment(trainer, room)]
