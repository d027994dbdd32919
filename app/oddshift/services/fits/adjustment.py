"""What a fit did and did not adjust for, as it bears on the columns that a later request reads."""

from collections.abc import Iterator

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Floats
from oddshift.notices import Notice, listed
from oddshift.nuisance.checks.models import knows_more_than_covariates
from oddshift.services.fits.opened import OpenFit


def refuse_results_as_inputs(opened: OpenFit, names: list[str], pointer: str) -> None:
    for role in ("treatment", "outcome"):
        if (name := getattr(opened.fit, role)) in names:
            raise InvalidInputError(
                "column_after_treatment",
                f"'{name}' is the {role}, which is not known when a policy decides. Use a covariate.",
                pointer,
            )


def outside_covariates(opened: OpenFit, names: list[str]) -> Iterator[Notice]:
    if others := [name for name in dict.fromkeys(names) if name not in opened.fit.covariates]:
        yield Notice(
            "not_a_covariate",
            f"The policy reads {listed(others)}, which the fit did not adjust for, so its value may be biased. "
            "Refit with it among the covariates.",
        )


def informative_column(opened: OpenFit, name: str, values: Floats) -> Iterator[Notice]:
    """For a column of decisions or costs, which is seldom a covariate itself but must follow from them."""
    if name not in opened.fit.covariates and knows_more_than_covariates(values, opened.fitted.sample):
        yield Notice(
            "not_a_covariate",
            f"'{name}' knows something about the treatment or the outcome that the covariates do not, which biases "
            "the result. Make it from the covariates alone or, if it was known before treatment, refit with it.",
        )


def inherited_warnings(opened: OpenFit) -> list[Notice]:
    """The fit's warnings bear on every number that comes from it, so they travel with them."""
    assert opened.fit.result is not None
    return [Notice(warning.code, warning.message) for warning in opened.fit.result.warnings]
