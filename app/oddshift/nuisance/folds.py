"""Splits rows into folds that share out each arm evenly and keep every cluster whole."""

import numpy as np

from oddshift.arm_words import words_for
from oddshift.errors import InvalidInputError
from oddshift.estimation.assignment import assignment_of
from oddshift.estimation.columns import Ints
from oddshift.estimation.sample import Observations
from oddshift.nuisance.arm_models import arm_models
from oddshift.nuisance.units import by_first_appearance

# Clusters are dealt with others within a factor of two of their size, and no size has a higher power than this.
_SIZE_CLASSES = 64

# With no more than this in an arm, the column is more likely a covariate.
_TOO_FEW_TO_BE_CLUSTERS = 3


def assign_folds(observations: Observations, folds: int, seed: int, repeat: int) -> Ints:
    """Gives each row a fold. Outcome values play no part, so a row's outcome cannot reach its own prediction."""
    random = np.random.default_rng([seed, repeat])
    # In dealing order: each arm's rows with an outcome, then its rows without.
    strata = 2 * observations.taken.astype(np.int16) + np.isnan(observations.outcome)
    if observations.clusters is not None:
        cluster = np.unique(observations.clusters, return_inverse=True)[1]
        size_class = np.log2(np.bincount(cluster)).astype(int)
        of_clusters = _kinds(cluster, strata, observations.arms) * _SIZE_CLASSES + size_class
        return _deal(of_clusters, folds, random.permutation(len(size_class)))[cluster]
    if observations.counts is not None:
        # The pieces of one counted row lie side by side, and unshuffled they are shared out evenly.
        return _deal(strata, folds, np.roll(np.arange(len(strata)), repeat))
    return _deal(strata, folds, random.permutation(len(strata)))


def _kinds(units: Ints, strata: Ints, arms: int) -> Ints:
    """Sorts the clusters so that those which hold an arm are dealt one after another, as far as that can be."""
    holds = [np.bincount(units, strata == 2 * arm) > 0 for arm in range(arms)]
    return arm_models(arms).dealing_order(holds)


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
    is_clustered = unit == "cluster"
    code = "too_few_clusters" if is_clustered else "too_few_rows"
    sizes = arm_units(observations)

    def arm_with(size: int) -> str:
        return f"The {observations.arm_names[sizes.index(size)]} arm"

    def counted(size: int) -> str:
        return f"{size} {unit}" if size == 1 else f"{size} {unit}s"

    smallest, least = min(sizes), assignment_of(observations).least_rows_in_arm
    if smallest < least:
        rule = words_for(observations.arms).rows_for_folds(folds)
        advice = "Bring more data, or use a finer clusters column" if is_clustered else "Bring more data"
        raise InvalidInputError(
            code,
            f"{arm_with(smallest)} has {counted(smallest)} with an outcome. Each arm needs at least {counted(least)}"
            f"{rule}. {advice}.",
            "/clusters" if is_clustered else "/treatment",
        )
    most_folds = units_for_folds(observations)
    if most_folds < folds and is_clustered and most_folds <= _TOO_FEW_TO_BE_CLUSTERS:
        raise InvalidInputError(
            code,
            f"{arm_with(most_folds)} has only {counted(most_folds)} with an outcome, too few for {folds} folds, or for "
            "an interval that holds. Clusters are many groups of related rows, such as schools. A column with a few "
            f"values belongs among the covariates. If these are the clusters, set folds to {most_folds} or fewer.",
            "/folds",
        ).mended_by("/clusters")
    if most_folds < folds:
        raise InvalidInputError(
            code,
            f"{arm_with(most_folds)} has only {counted(most_folds)} with an outcome, too few for {folds} folds. Set "
            f"folds to {most_folds} or fewer, or bring more {unit}s.",
            "/folds",
        ).mended_by("/folds", most_folds)


def by_order_of_rows(observations: Observations) -> Observations:
    """With the arms numbered as the rows show them, so that how they were listed changes no fold."""
    return observations.taking(by_first_appearance(observations.taken))
