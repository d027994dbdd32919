"""How far the treated and the controls differ in each covariate, before and after each weighting.

These are the standardised differences of `estimation/balance.py`, for every weighting in one pass over a column. They
differ only in that a number's variance is divided by n, and not by n − 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import get_args

import numpy as np

from oddshift.estimation.balance import BalanceWeighting, balancing_weights
from oddshift.estimation.columns import MISSING_LEVEL, Categories, Floats, Frame, has_level, is_missing
from oddshift.estimation.sample import Sample

_LEVELS = 6
_ROWS = 200_000


@dataclass(frozen=True)
class Balance:
    """`after` is under overlap weights."""

    column: str
    level: str | None
    before: float
    after: float | None
    after_everyone: float | None = None
    after_treated: float | None = None


def _indicators(covariates: Frame, step: int) -> Iterator[tuple[str, str | None, Floats]]:
    for name, whole in covariates.items():
        column = whole[::step]
        missing = is_missing(column)
        if isinstance(column, Categories):
            for level in column.common_levels(_LEVELS, 1):
                yield name, level, np.where(missing, np.nan, has_level(column, [level]))
        else:
            yield name, None, column
        if missing.any():
            yield name, MISSING_LEVEL, missing * 1.0


def covariate_balance(sample: Sample, covariates: Frame) -> Iterator[Balance]:
    """For a sample of two arms."""
    if not covariates:
        return
    step = len(sample) // _ROWS + 1
    sample = sample[::step]
    seen = sample.observations
    arms = np.array([seen.treated, 1 - seen.treated])
    weightings = [seen.shares, *(balancing_weights(sample, each) for each in get_args(BalanceWeighting))]
    # Rows: the treated and the controls as they are, and then the same under each weighting.
    weights = np.concatenate([arms * each for each in weightings])

    for name, level, values in _indicators(covariates, step):
        present = ~np.isnan(values)
        mass, known = weights @ present, values[present]
        if mass[:2].min() <= 0 or np.ptp(known) == 0:
            continue
        centred = np.where(present, values - known.mean(), 0)
        means = weights @ centred / np.maximum(mass, 1e-300)
        variances = weights[:2] @ centred**2 / mass[:2] - means[:2] ** 2
        # A covariate that separates the arms has no spread within them.
        spread = np.sqrt(max(variances.mean(), 1e-4 * known.var(), 1e-300))
        before, *after = ((means[::2] - means[1::2]) / spread).tolist()
        has_both = mass.reshape(-1, 2).min(axis=1)[1:] > 1e-12
        yield Balance(name, level, before, *(gap if both else None for gap, both in zip(after, has_both, strict=True)))
