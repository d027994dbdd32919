"""One outcome model for more than two arms, which reads the arm as one more category, placed last."""

from dataclasses import replace

import numpy as np

from oddshift.estimation.columns import Ints
from oddshift.nuisance.encoding import Encoded, Encoder, LevelCodes
from oddshift.nuisance.learners.additive import Trainer
from oddshift.nuisance.learners.numerics import TINY, chi_square_z
from oddshift.nuisance.learners.terms import Part, Term, axes_of, block, width

# Budget: the columns of effects by arm. `auto` may have the fewest, or one for so many rows if that is more.
_MOST_COLUMNS, _FEWEST_COLUMNS, _ROWS_FOR_A_COLUMN = 1500, 150, 40
# Budget: their cells, which cost less with every so many arms, since those columns are sparse.
_MOST_CELLS, _SPARSE_ARMS = 160_000_000, 15
# Tuned: a wider category gets no effects by arm here.
_MOST_LEVELS = 7
# Tuned: slopes are shrunk together, so a faint sign is enough to try them.
_LEAST_Z = 0.5
# Derived: the two codes of the arm and the two of the category that no level uses, and the mean that both share.
_IDLE_CELLS = 5


def with_arm(encoder: Encoder, data: Encoded, arms: int, taken: Ints | None) -> tuple[Encoder, Encoded]:
    """Without `taken` the category is blank, so that the propensity's terms number their axes as the outcome's do."""
    levels = () if taken is None else tuple(map(str, range(arms)))
    codes = np.zeros(len(data), dtype=np.int32) if taken is None else taken.astype(np.int32) + 2
    widened = replace(encoder, categories=(*encoder.categories, LevelCodes("", levels)))
    return widened, replace(data, codes=np.vstack([data.codes, codes]))


def arm_levels(encoder: Encoder) -> Term:
    return Term("levels", len(encoder.categories) - 1)


def reads_arm(term: Term, encoder: Encoder) -> bool:
    return axes_of(arm_levels(encoder), encoder)[0] in axes_of(term, encoder)


def _slopes_by_strength(trainer: Trainer) -> dict[Term, float]:
    """Each covariate's effect by arm, with the z-score of its pull on the residuals."""
    encoder, data, scores = trainer.rows.encoder, trainer.rows.data, trainer.target.scores(trainer.last.margin)
    (arm_axis,) = axes_of(arm_levels(encoder), encoder)
    variances, found = trainer.last.noise * trainer.last.curvature, {}
    arm, taken = Part("levels", (arm_axis,), encoder.categories[-1].size), data.levels(arm_axis)
    for axis, size in encoder.axes().items():
        if not data.is_category(axis):
            part, cells, line = Part("line", (axis,)), taken, data.line(axis)
        elif axis != arm_axis and size <= _MOST_LEVELS:
            part, cells, line = Part("levels", (axis,), size), taken * size + data.levels(axis), np.ones(len(data))
        else:
            continue
        spread = np.bincount(cells, variances * line**2)
        statistic = (np.bincount(cells, scores * line) ** 2 / np.maximum(spread, TINY)).sum()
        freedom = max(int(np.count_nonzero(spread)) - (1 if part.size == 1 else arm.size + size - _IDLE_CELLS), 1.0)
        found[block(arm, part)] = float(chi_square_z(np.array([statistic]), freedom)[0])
    return dict(sorted(found.items(), key=lambda item: -item[1]))


def add_arm_effects(trainer: Trainer, every: bool) -> None:
    """Refits with each arm's own mean and slopes: `every` one that there is room for, or those that show."""
    encoder, rows, terms = trainer.rows.encoder, len(trainer.rows), list(trainer.design.terms)
    room = _MOST_COLUMNS if every else int(np.clip(rows // _ROWS_FOR_A_COLUMN, _FEWEST_COLUMNS, _MOST_COLUMNS))
    room = min(room, _MOST_CELLS // rows * max(1, encoder.categories[-1].size // _SPARSE_ARMS))
    for term, strength in _slopes_by_strength(trainer).items():
        if (every or strength > _LEAST_Z) and term not in terms and width(term, encoder) <= room:
            terms.append(term)
            room -= width(term, encoder)
    trainer.fit(list(dict.fromkeys([*terms, arm_levels(encoder)])))
