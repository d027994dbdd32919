"""Splits rows into folds that share out each arm evenly and keep every cluster whole."""

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Ints
from oddshift.estimation.sample import Observations

MIN_ARM_ROWS = 2
ARM_NAMES = ("control", "treated")


def assign_folds(observations: Observations, folds: int, seed: int, repeat: int) -> Ints:
    """Outcome values play no part, so a row's outcome cannot reach its own out-of-fold prediction."""
    random = np.random.default_rng([seed, repeat])
    # The four strata, in dealing order: observed controls, missing controls, observed treated, missing treated.
    strata = (2 * observations.treated + np.isnan(observations.outcome)).astype(np.int8)
    if observations.clusters is None:
        return _deal(strata, folds, random)
    units = np.unique(observations.clusters, return_inverse=True)[1]
    controls, treated = (np.bincount(units, strata == stratum) for stratum in (0, 2))
    # Clusters with controls only, both arms, then treated only: those that hold an arm are dealt consecutively.
    kind = np.where(treated > 0, np.where(controls > 0, 1, 2), np.where(controls > 0, 0, 3))
    size_class = np.log2(np.bincount(units)).astype(int)
    return _deal(kind * 64 + size_class, folds, random)[units]


def _deal(strata: Ints, folds: int, random: np.random.Generator) -> Ints:
    shuffled = random.permutation(len(strata))
    order = shuffled[np.argsort(strata[shuffled], kind="stable")]
    assigned = np.empty(len(strata), dtype=np.int8)
    assigned[order] = np.arange(len(strata)) % folds
    return assigned


def arm_units(observations: Observations) -> tuple[int, int]:
    """How many rows, or clusters, have an observed outcome in the control and in the treated arm."""
    seen = ~np.isnan(observations.outcome)
    control, treated = (seen & (observations.treated == arm) for arm in (0, 1))
    if observations.clusters is None:
        return int(control.sum()), int(treated.sum())
    return len(np.unique(observations.clusters[control])), len(np.unique(observations.clusters[treated]))


def check_folds(observations: Observations, folds: int) -> None:
    """Refuses data on which some fold would lack an arm, and says what would work."""
    unit = "row" if observations.clusters is None else "cluster"
    counts = arm_units(observations)
    fewest = min(counts)
    arm = ARM_NAMES[counts.index(fewest)]
    if fewest < MIN_ARM_ROWS:
        advice = "Bring more data" if unit == "row" else "Bring more data, or use a finer clusters column"
        raise InvalidInputError(
            f"too_few_{unit}s",
            f"The {arm} arm has {fewest} {unit}{'s' * (fewest != 1)} with an outcome. Each arm needs at least "
            f"{MIN_ARM_ROWS} {unit}s, and at least as many as there are folds ({folds}). {advice}.",
            "/treatment" if unit == "row" else "/clusters",
        )
    if fewest < folds:
        raise InvalidInputError(
            f"too_few_{unit}s",
            f"The {arm} arm has only {fewest} {unit}s with an outcome, too few for {folds} folds. "
            f"Set folds to {fewest} or fewer, or bring more {unit}s.",
            "/folds",
        )
