"""Warnings about the data itself: thin arms, rare events, and covariates that should not be there."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from oddshift.arm_words import words_for
from oddshift.estimation.columns import Categories, Column, Floats, Frame, is_missing
from oddshift.estimation.sample import Observations
from oddshift.notices import Notice, Remedy, listed
from oddshift.nuisance.checks.outcomes import outcome_warnings as outcome_warnings  # It was released from here.
from oddshift.nuisance.encoding import MAX_LEVELS
from oddshift.nuisance.folds import arm_units
from oddshift.nuisance.study import Study
from oddshift.nuisance.units import holds_means

FEW_ROWS = 30
_CHECKED_ROWS, _CHECKED_ARMS = 50_000, 10
_ID_NAME = re.compile(r"(^|[_ .])(id|key|nbr|no|num|number|index|seqn?)$|^id[_ .]", re.IGNORECASE)


def _is_identifier(name: str, column: Column) -> bool:
    if len(column) < FEW_ROWS:
        return False
    if isinstance(column, Categories):
        return int(np.count_nonzero(column.counts())) > 0.5 * len(column)
    if not np.all(column == np.round(column)) or len(np.unique(column)) < 0.95 * len(column):
        return False
    is_evenly_spaced = np.ptp(np.diff(np.sort(column))) == 0
    return bool(_ID_NAME.search(name) or is_evenly_spaced or np.ptp(column) < 1.5 * len(column))


def _determines(column: Column, target: Floats) -> bool:
    """Whether the column alone all but gives the target away."""
    known = ~np.isnan(target)
    column, target = column[known], target[known]
    if len(target) < 10 or np.ptp(target) == 0:
        return False
    if isinstance(column, Categories):
        counts = np.bincount(column.codes + 1)
        means = np.bincount(column.codes + 1, target) / np.maximum(counts, 1)
        left = np.mean((target - means[column.codes + 1]) ** 2)
        return bool(np.count_nonzero(counts) < len(target) / 4 and left < 0.02 * target.var())
    missing = np.isnan(column)
    if missing.any() and _determines(Categories(missing * 1, ("", "")), target):
        return True
    column, target = column[~missing], target[~missing]
    if len(target) < 10 or np.ptp(column) == 0 or np.ptp(target) == 0:
        return False
    low, high = column[target == target.min()], column[target == target.max()]
    two_valued = len(low) + len(high) == len(target) and min(len(low), len(high)) >= 5
    if two_valued and (low.max() < high.min() or high.max() < low.min()):
        return True
    return bool(np.corrcoef(column / np.ptp(column), target / np.ptp(target))[0, 1] ** 2 > 0.98)


def copies_of(target: Floats, covariates: Frame) -> list[str]:
    """The covariates that each all but give it away."""
    step = len(target) // _CHECKED_ROWS + 1
    return [name for name, column in covariates.items() if _determines(column[::step], target[::step])]


def _fixes_treatment(column: Column, seen: Observations) -> bool:
    """Whether a tenth of the rows or more lie in sizeable levels in which some arm is given to all, or to none."""
    codes = np.unique(column.codes if isinstance(column, Categories) else column, return_inverse=True)[1]
    counts = np.bincount(codes)
    taken = np.bincount(codes * seen.arms + seen.taken, minlength=len(counts) * seen.arms).reshape(-1, seen.arms)
    rates = np.clip(taken.sum(axis=0) / len(seen), 1e-9, 1 - 1e-9)
    surprise = -counts * np.log(np.maximum(1 - (taken == 0) @ rates, 1e-9))
    if seen.clusters is not None:
        # A cluster that was treated as a whole is one piece of evidence, not many.
        surprise *= np.bincount(np.unique(seen.clusters * len(counts) + codes) % len(counts)) / np.maximum(counts, 1)
    # Among many arms, some are absent from a small level by chance.
    return bool(counts[surprise > 20 + (seen.arms - 2) * np.log(2)].sum() > 0.1 * len(seen))


def _copies_treatment(column: Column, seen: Observations) -> bool:
    commonest = np.argsort(-seen.arm_shares)[:_CHECKED_ARMS]
    # The reference against the rest is the same comparison as any treatment against none.
    sides = [seen.treated]
    for arm in commonest[commonest > 0]:
        took_it = (seen.taken == arm) * 1.0
        if not np.array_equal(took_it, seen.treated):
            sides.append(took_it)
    return any(_determines(column, side) for side in sides)


def _is_constant(column: Column) -> bool:
    values = column.codes if isinstance(column, Categories) else column
    missing = is_missing(column)
    return bool(missing.all() or (not missing.any() and values.min() == values.max()))


def covariate_warnings(
    covariates: Frame, observations: Observations, known_codes: Sequence[str] = ()
) -> Iterator[Notice]:
    """`known_codes` are columns whose many levels have been seen to matter, so they are no ids."""
    step = len(observations) // _CHECKED_ROWS + 1
    some, seen = {name: column[::step] for name, column in covariates.items()}, observations[::step]
    if names := [name for name, column in covariates.items() if _is_constant(column)]:
        yield Notice(
            "constant_covariate",
            f"{listed(names)}: the same in every row, so of no use. Leave it out.",
            Remedy("/covariates"),
        )
    identifiers = [name for name, column in some.items() if name not in known_codes and _is_identifier(name, column)]
    if identifiers:
        yield Notice(
            "id_covariate",
            f"{listed(identifiers)}: looks like an id, with a new value in most rows. If it is one, leave it out of "
            "covariates, and give it as clusters if it ties rows together. Keep a code that may confound.",
            Remedy("/covariates"),
        )
    crowded = [name for name, c in covariates.items() if isinstance(c, Categories) and len(c.levels) > MAX_LEVELS]
    if names := [name for name in crowded if name not in (*identifiers, *known_codes)]:
        yield Notice(
            "levels_pooled",
            f"{listed(names)}: more than {MAX_LEVELS:,} levels, so the rarest are pooled and not adjusted for one by "
            "one. Group the levels yourself if the rare ones confound.",
        )
    copies = []
    of_treatment = [name for name, column in some.items() if _copies_treatment(column, seen)]
    of_outcome = copies_of(seen.outcome, some)
    for role, names in (("treatment", of_treatment), ("outcome", of_outcome)):
        if names:
            copies += names
            yield Notice(
                f"covariate_copies_{role}",
                f"{listed(names)}: all but gives away the {role}, which hides any effect of a policy. "
                "Leave it out of covariates unless it was truly known before treatment.",
                Remedy("/covariates"),
            )
    if names := [name for name, c in some.items() if name not in copies and _fixes_treatment(c, seen)]:
        fixed = words_for(seen.arms).arm_is_fixed
        yield Notice(
            "covariate_fixes_treatment",
            f"{listed(names)}: at some of its levels {fixed}. Keep it if that is a rule of "
            "eligibility, and leave it out if it follows from the treatment.",
        )


def design_warnings(observations: Observations) -> Iterator[Notice]:
    units = arm_units(observations)
    if min(units) < FEW_ROWS:
        unit, code = (
            ("rows", "small_arm")
            if observations.clusters is None
            else (f"{observations.cluster_name}s", "few_clusters")
        )
        yield Notice(
            code,
            f"The {observations.arm_names[units.index(min(units))]} arm has only {min(units)} {unit} with an outcome, "
            f"so intervals may be too narrow. Treat the results as rough, or bring more {unit}.",
        )
    elif observations.clusters is not None:
        sizes = np.bincount(observations.clusters, observations.shares)
        if 1 / (sizes @ sizes) < FEW_ROWS / 2:
            yield Notice(
                "few_clusters",
                f"One cluster holds {sizes.max():.0%} of the population, which leaves an effective "
                f"{1 / (sizes @ sizes):.0f} clusters, so intervals may be far too narrow. Treat the results as rough, "
                "or study the largest clusters apart.",
            )
    shares, counts = observations.shares, observations.counts
    effective = 1 / float(shares @ (shares if counts is None else shares / counts))
    if observations.weights is not None and effective < 0.1 * observations.people:
        yield Notice(
            "uneven_weights",
            f"The weights leave an effective {effective:,.0f} of {observations.people:,} rows, so intervals may be too "
            "narrow. Check the largest weights.",
        )


def copies_warning(people: int, rows: int, is_counted: bool = False) -> Notice:
    advice = (
        "Remove them if they come from a faulty join; if they are different people, give a column that tells them "
        "apart as clusters."
    )
    if is_counted:
        advice = "If a row holds a mean, or a sampling weight, give its count as weights, which says the same."
    return Notice(
        "duplicate_rows",
        f"{rows - people:,} of {rows:,} {'people' if is_counted else 'rows'} repeat another in every column used, more "
        f"than chance explains. Copies were kept in one fold, and intervals count {people:,} people. {advice}",
    )


def grouping_warnings(study: Study) -> Iterator[Notice]:
    if study.counted and not study.has_copies and holds_means(study.covariates, study.observations):
        yield Notice(
            "outcome_is_mean",
            "Many people share each value of the outcome, and like people never differ in it, as if a row held their "
            "mean or their rate. Intervals then leave out the spread among them, and are far too narrow. Split each "
            "row into those with and without the event, or give the count as weights.",
        )
    if study.has_copies and (people := study.observations.clusters) is not None:
        yield copies_warning(int(people.max()) + 1, study.observations.people, study.counted)
    if study.fixed_effects:
        yield Notice(
            "fixed_effects",
            f"{listed(study.fixed_effects)}: each level lies within one cluster, so folds were split within clusters "
            "to let the models learn each level's own effect. Intervals still allow for the clusters. The models say "
            "little about a cluster that is not in these data.",
        )
