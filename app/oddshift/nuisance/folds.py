"""Splits rows into folds that share out each arm evenly and keep every cluster whole."""

from dataclasses import replace

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.assignment import assignment_of
from oddshift.estimation.columns import Ints
from oddshift.estimation.sample import Observations
from oddshift.nuisance.units import by_first_appearance


def assign_folds(observations: Observations, folds: int, seed: int, repeat: int) -> Ints:
    """Outcome values play no part, so a row's outcome cannot reach its own out-of-fold prediction."""
    random = np.random.default_rng([seed, repeat])
    # In dealing order: each arm's rows with an outcome, then its rows without.
    strata = 2 * observations.taken.astype(np.int16) + np.isnan(observations.outcome)
    if observations.clusters is None:
        # The pieces of one counted row lie side by side, and unshuffled they are shared out evenly.
        order = (
            random.permutation(len(strata)) if observations.counts is None else np.roll(np.arange(len(strata)), repeat)
        )
        return _deal(strata, folds, order)
    units = np.unique(observations.clusters, return_inverse=True)[1]
    size_class = np.log2(np.bincount(units)).astype(int)
    return _deal(
        _kinds(units, strata, observations.arms) * 64 + size_class, folds, random.permutation(len(size_class))
    )[units]


def _kinds(units: Ints, strata: Ints, arms: int) -> Ints:
    """Sorts the clusters so that those which hold an arm are dealt one after another, as far as that can be."""
    holds = [np.bincount(units, strata == 2 * arm) > 0 for arm in range(arms)]
    if arms == 2:
        return np.where(holds[1], np.where(holds[0], 1, 2), np.where(holds[0], 0, 3))
    rarest_first = sorted(holds, key=np.count_nonzero)
    return np.argmax([*rarest_first, np.ones_like(holds[0])], axis=0)


def _deal(strata: Ints, folds: int, shuffled: Ints) -> Ints:
    order = shuffled[np.argsort(strata[shuffled], kind="stable")]
    assigned = np.empty(len(strata), dtype=np.int8)
    assigned[order] = np.arange(len(strata)) % folds
    return assigned


def arm_units(observations: Observations) -> list[int]:
    """How many people, or clusters, have an observed outcome in each arm."""
    seen, arms = ~np.isnan(observations.outcome), observations.arms
    taken, counts = observations.taken[seen], observations.counts
    if observations.clusters is not None:
        return np.bincount(np.unique(observations.clusters[seen] * arms + taken) % arms, minlength=arms).tolist()
    return np.bincount(taken, None if counts is None else counts[seen], arms).round().astype(int).tolist()


def units_for_folds(observations: Observations) -> int:
    """The most folds that each hold two arms. Further arms can lean on the models that they share with those."""
    return sorted(arm_units(observations))[-2]


def check_folds(observations: Observations, folds: int) -> None:
    """Refuses data on which some fold would lack an arm, and says what would work."""
    unit = "row" if observations.clusters is None else observations.cluster_name
    code = "too_few_clusters" if unit == "cluster" else "too_few_rows"
    counts = arm_units(observations)
    fewest, least = min(counts), assignment_of(observations).least_rows_in_arm
    if fewest < least:
        advice = "Bring more data" if unit != "cluster" else "Bring more data, or use a finer clusters column"
        rule = f", and at least as many as there are folds ({folds})" if observations.arms == 2 else ""
        raise InvalidInputError(
            code,
            f"The {observations.arm_names[counts.index(fewest)]} arm has {fewest} {unit}{'s' * (fewest != 1)} with an "
            f"outcome. Each arm needs at least {least} {unit}{'s' * (least != 1)}{rule}. {advice}.",
            "/treatment" if unit != "cluster" else "/clusters",
        )
    if (fewest := units_for_folds(observations)) < folds:
        raise InvalidInputError(
            code,
            f"The {observations.arm_names[counts.index(fewest)]} arm has only {fewest} {unit}s with an outcome, too "
            f"few for {folds} folds. Set folds to {fewest} or fewer, or bring more {unit}s.",
            "/folds",
        )


def by_order_of_rows(observations: Observations) -> Observations:
    """With the arms numbered as the rows show them, so that how they were listed changes no fold."""
    arm = by_first_appearance(observations.taken)
    return replace(observations, treated=(arm > 0) * 1.0, arm=None if observations.arm is None else arm)
