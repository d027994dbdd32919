"""How much commoner each kind of person is in a target population than in the study, and whom the study lacks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import Bools, Categories, Column, Floats, Frame, is_missing, stacked
from oddshift.estimation.observations import Observations
from oddshift.notices import Notice, listed
from oddshift.nuisance.crossfit import Study, held_out_chance
from oddshift.nuisance.settings import Auto, Supplied

MIN_TARGET_ROWS = 10
_FOLDS = 5
_TRAINING_ROWS = 20_000
# A share of the target beyond the study's edge counts once it passes both the first, and the second over the study's
# rows, which chance alone would seldom reach.
_OUTSIDE, _OUTSIDE_ROWS = 0.01, 12


@dataclass(frozen=True)
class DensityRatio:
    """`beyond` is the share of the target that is less like the study than any but one of the study's own rows."""

    ratios: Floats
    beyond: float


def density_ratio(
    frame: Frame,
    seen: Observations,
    target: Frame,
    shares: Floats,
    seed: int = 0,
    progress: Callable[[float], None] = lambda _: None,
) -> DensityRatio:
    """The cross-fitted odds that a row is the target's. `shares` are the target's weights."""
    if not frame:
        return DensityRatio(np.ones(len(seen)), 0.0)
    kept = np.sort(np.random.default_rng(seed).permutation(len(shares))[: max(len(seen), _TRAINING_ROWS)])
    columns = {name: stacked(column, target[name][kept]) for name, column in frame.items()}
    size, nothing = len(seen), np.zeros(len(seen) + len(kept))
    weights = np.concatenate([seen.shares * size, shares[kept] / shares[kept].mean()])
    clusters = None if seen.clusters is None else np.append(seen.clusters, seen.clusters.max() + 1 + kept)
    both = Observations((np.arange(len(nothing)) >= size) * 1.0, nothing, weights, clusters)
    study, chances = Study(columns, both, Auto(), Supplied((nothing, nothing)), seed), nothing.copy()
    (folds,) = study.folds(_FOLDS)
    for fold in range(_FOLDS):
        chances[folds == fold] = held_out_chance(study, folds, fold, repeat=0)
        progress((fold + 1) / _FOLDS)
    own = chances[:size].clip(1e-9, 1 - 1e-9)
    beyond = float(np.average(chances[size:] > np.sort(own)[-2] + 1e-9, weights=shares[kept]))
    # No one row may stand for a large part of the target. What that leaves out rests on the models.
    return DensityRatio(np.minimum(own / (1 - own) * size / len(kept), 2 * np.sqrt(seen.people)), beyond)


def _is_outside(study: Column, target: Column) -> Bools:
    unknown = is_missing(target) & ~is_missing(study).any()
    if isinstance(study, Categories):
        assert isinstance(target, Categories)
        return unknown | (target.recode(study.common_levels(len(study.levels), 1)) < 0) & ~is_missing(target)
    low, high = np.fmin.reduce(study, initial=np.inf), np.fmax.reduce(study, initial=-np.inf)
    return unknown | (np.asarray(target) < low) | (np.asarray(target) > high)


def reach_warnings(frame: Frame, rows: int, target: Frame, shares: Floats, found: DensityRatio) -> Iterator[Notice]:
    least = min(max(_OUTSIDE, _OUTSIDE_ROWS / rows), 0.25)
    outside = {name: marked for name in frame if shares @ (marked := _is_outside(frame[name], target[name])) > least}
    if outside:
        share = max(float(shares @ np.any(list(outside.values()), axis=0)), found.beyond)
        how = f"by their {listed(list(outside))}"
    elif found.beyond > 1.5 * least:
        share, how = found.beyond, "by how their covariates combine"
    else:
        return
    yield Notice(
        "target_outside_study",
        f"{share:.0%} of the target are unlike anyone in the study, {how}. Their part of each value is extrapolated, "
        "and the intervals do not allow for that. Check units and spellings, or leave such people out of the target.",
    )
