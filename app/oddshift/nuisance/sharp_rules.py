"""Treatments that the covariates decide. A smooth propensity would invent people near the boundary to move."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oddshift.estimation.axes import with_reference
from oddshift.estimation.columns import Floats, take
from oddshift.estimation.sample import Nuisances, Observations, Sample
from oddshift.nuisance.arm_models import arm_models
from oddshift.nuisance.fold_model import FoldModel, mean_propensity
from oddshift.nuisance.study import Study

_CHECKED_ROWS = 100_000
# A row that a boundary misplaces has at most this many rows between it and the boundary, for each such row.
_DEPTH = 3


def _is_separated(propensity: Floats, seen: Observations, freedom: float) -> bool:
    """Whether out-of-fold predictions miss no more rows than placing a sharp boundary costs.

    A boundary of k free numbers misplaces about k new rows however many it was learned from, while any real overlap
    misplaces a share of them.
    """
    missed = float((np.abs(seen.treated - propensity) >= 0.5).sum(axis=1).mean())
    smaller_arm = min(seen.treated.sum(), len(seen) - seen.treated.sum())
    return bool(missed <= min(6 + 2 * freedom + 1e-4 * len(seen), 0.06 * smaller_arm))


def _is_broken(study: Study, models: Sequence[FoldModel], arm: int, view: Sample) -> bool:
    """Whether some row goes against the rule for this arm, further from its boundary than a misplaced one would.

    The models' mean is judged, since most of them were trained on any one row and put the boundary to suit it.
    """
    seen = view.observations
    is_missed = (np.abs(seen.treated - view.nuisances.propensity) >= 0.5).any(axis=0)
    if not is_missed.any():
        return False
    step = len(seen) // _CHECKED_ROWS + 1
    rows = np.flatnonzero(is_missed | (np.arange(len(seen)) % step == 0))
    chances = np.atleast_2d(mean_propensity(models, take(study.covariates, rows), len(rows)))
    chance = with_reference(chances[:, None])[arm, 0]
    for took, of_side in ((1, chance), (0, 1 - chance)):
        against = of_side[(seen.treated[rows] == took) & (of_side < 0.5)]
        nearer = (of_side < 0.5) & (of_side >= against.min(initial=0.5))
        if nearer.sum() * step > _DEPTH * (is_missed.sum() + step):
            return True
    return False


def snapped(sample: Sample, arms: list[int]) -> Nuisances:
    """With these arms certain where they were taken, and impossible elsewhere."""
    nuisances, seen = sample.nuisances, sample.observations
    taken = with_reference(np.broadcast_to(seen.assigned, nuisances.propensities.shape))
    chances = with_reference(nuisances.propensities)
    chances[arms] = 0
    total = chances.sum(axis=0)
    is_decided = np.isin(seen.taken, arms) | (total == 0) | (len(arms) >= seen.arms - 1)
    snapped = np.where(is_decided, taken, chances / np.where(total > 0, total, 1))
    return replace(nuisances, propensity=snapped[1:].reshape(nuisances.propensity.shape))


def decided_arms(study: Study, models: Sequence[FoldModel], sample: Sample, freedom: float) -> list[int]:
    """The arms that a rule on the covariates gives out with no exception. `freedom` is what drawing it costs."""
    return [
        arm
        for arm, view in arm_models(sample.observations.arms).comparisons(sample)
        if _is_separated(view.nuisances.propensity, view.observations, freedom)
        and not _is_broken(study, models, arm, view)
    ]


def as_decided(propensities: Floats, decided: list[int]) -> Floats:
    """New rows' propensities, of shape (arms, rows), with the arms that were snapped in the study snapped too."""
    if not decided:
        return propensities
    chances = with_reference(propensities[:, None])[:, 0]
    likeliest = chances.argmax(axis=0)
    chances[decided] = 0
    total = chances.sum(axis=0)
    is_certain = np.isin(likeliest, decided) | (total == 0)
    certain = likeliest == np.arange(len(chances))[:, None]
    return np.where(is_certain, certain, chances / np.where(total > 0, total, 1))[1:]
