"""What a fit did and did not adjust for, as it bears on the columns that a later request reads."""

from collections.abc import Iterable, Iterator

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Categories, Floats, has_level, is_missing
from oddshift.estimation.policies import PREVIOUS
from oddshift.notices import Notice, listed
from oddshift.nuisance.checks.outside_columns import follows_outcome, follows_treatment
from oddshift.schemas import common
from oddshift.services.fits.opened import OpenFit
from oddshift.services.support import Option

_CHECKED_LEVELS = 6


def is_randomised(opened: OpenFit) -> bool:
    """Whether the propensity is right whatever else was known beforehand, so that no column can confound."""
    source = opened.propensity_source
    return source.is_exact or (source.is_learned and not opened.fit.covariates)


def adjusts_for(opened: OpenFit, name: str) -> bool:
    """A covariate or, in an experiment, any column that does not give itself away as following the treatment."""
    if name in opened.also_adjusted_for():
        return True
    if name == PREVIOUS and name not in opened.table.columns:
        return False
    if name in opened.fit.covariates or not is_randomised(opened):
        return name in opened.fit.covariates
    column = opened.table.frame([name])[name]
    signs = [is_missing(column) * 1.0]
    if isinstance(column, Categories):
        signs += [has_level(column, [level]) * 1.0 for level in column.common_levels(_CHECKED_LEVELS, 1)]
    elif not signs[0].all():
        signs.append(np.nan_to_num(column - np.nanmean(column)))
    return not any(follows_treatment(values, opened.fitted.sample) for values in signs)


def refuse_results_as_inputs(
    opened: OpenFit, names: list[str], pointer: str, when: str = "when a policy decides"
) -> None:
    """Refuses columns that are only known once the treatment has been given."""
    roles = {opened.fit.treatment: "the treatment", opened.fit.outcome: "the outcome"}
    roles |= dict.fromkeys(opened.propensity_source.columns_after_treatment(), "the chance of the action taken")
    roles |= dict.fromkeys(opened.fit.other_outcomes or (), "an outcome")
    if opened.fit.survival:
        roles[opened.fit.survival.time] = "the end of follow-up"
    for name, role in roles.items():
        if name in names:
            raise InvalidInputError(
                "column_after_treatment",
                f"'{name}' is {role}, which is not known {when}. Use a covariate.",
                pointer,
            )


def outside_covariates(opened: OpenFit, names: Iterable[str]) -> Iterator[Notice]:
    if others := [name for name in dict.fromkeys(names) if not adjusts_for(opened, name)]:
        yield Notice(
            "not_a_covariate",
            f"The policy reads {listed(others)}, which the fit did not adjust for, so its value may be biased. "
            "Refit with it among the covariates, if it was known before treatment.",
        )


def knows_too_much(names: list[str]) -> Notice:
    return Notice(
        "not_a_covariate",
        f"{listed(names)} knows something about the treatment or the outcome that the covariates do not, which biases "
        "the result. Make it from the covariates alone or, if it was known before treatment, refit with it.",
    )


def is_informative(opened: OpenFit, names: list[str], values: Floats) -> bool:
    """For columns of decisions or costs, which are seldom covariates themselves but must follow from them."""
    if set(names) <= set(opened.fit.covariates):
        return False
    sample = opened.fitted.sample
    return follows_treatment(values, sample) or (not is_randomised(opened) and follows_outcome(values, sample))


def weighting_for(opened: OpenFit, asked: str | None) -> str:
    """Whom a comparison of the arms is about. It is `overlap` by default, where the fit can serve that."""
    if asked is None:
        return "overlap" if opened.capabilities.allows(Option.OTHER_WEIGHTINGS) else "everyone"
    if asked != "everyone":
        opened.capabilities.require(Option.OTHER_WEIGHTINGS, "/weighting", f"The {asked} weighting")
    return asked


def inherited_warnings(opened: OpenFit) -> list[common.Notice]:
    """The fit's warnings bear on every number that comes from it, so they travel with them."""
    return opened.result.warnings
