"""An evaluation's request, resolved against its fit's files. Whatever is wrong with it is raised here."""

from dataclasses import dataclass, replace

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Categories, Frame
from oddshift.estimation.evaluation import require_weights
from oddshift.estimation.sample import Sample
from oddshift.schemas.evaluations import EvaluationRequest
from oddshift.schemas.models import LearnedModel
from oddshift.services.datasets.table import unknown_column
from oddshift.services.evaluations.as_scored import scored_columns
from oddshift.services.evaluations.grouping import Bins, groups_of
from oddshift.services.evaluations.plan import Entry, Plan
from oddshift.services.evaluations.target import TargetRows
from oddshift.services.fits.adjustment import refuse_results_as_inputs
from oddshift.services.fits.costs import load_costs
from oddshift.services.fits.opened import OpenFit
from oddshift.services.policies import checks


@dataclass(frozen=True)
class Inputs:
    """`frame` has the columns that the policies read, and `sample` is the fit's, as the request values it.

    `groups` run through the study's people and then any target's.
    """

    plan: Plan
    frame: Frame
    sample: Sample
    target: TargetRows | None
    groups: Categories | None

    @property
    def request(self) -> EvaluationRequest:
        return self.plan.request


def policy_frame(opened: OpenFit, entries: list[Entry]) -> Frame:
    """The columns that these policies read, for the fit's rows."""
    table, derived = opened.table, opened.derived_columns()
    uses = []
    for entry in entries:
        every_use = checks.column_uses(entry.policy, {*table.columns, *derived})
        own = [use for use in every_use if use.column not in derived]
        checks.check_columns(own, table.columns, entry.pointer)
        refuse_results_as_inputs(opened, [use.column for use in own], entry.pointer)
        uses += own
    # Codes that are told apart by their spelling must be so here too, as they are in learning and in scoring.
    numbered = [name for name in opened.fit.categorical if table.columns[name].type == "number"]
    frame = {**table.frame([use.column for use in uses], numbered), **derived, **scored_columns(opened, entries, table)}
    frame |= {use.column: table.categories(use.column, None) for use in uses if use.names_arms}
    for entry in entries:
        checks.check_values(entry.policy, frame, entry.pointer)
    return frame


def _check_benchmarks(opened: OpenFit, request: EvaluationRequest) -> None:
    fit, source, pointer = opened.fit, opened.propensity_source, "/sensitivity/benchmarks"
    can_be_refitted = (source.is_learned or source.is_exact) and isinstance(fit.outcome_model, LearnedModel)
    if request.benchmarks and not can_be_refitted:
        raise InvalidInputError(
            "needs_learned_models",
            "A benchmark refits the models without some covariates, and this fit's predictions were supplied. Use a "
            "fit with learned models, or leave out benchmarks.",
            pointer,
        )
    for index, names in enumerate(request.benchmarks):
        for position, name in enumerate(names):
            if name not in fit.covariates:
                raise unknown_column(name, fit.covariates, "the fit's covariates", f"{pointer}/{index}/{position}")


def as_valued(sample: Sample, opened: OpenFit, request: EvaluationRequest) -> Sample:
    """A sample of the fit's rows, among the people asked for and net of any cost."""
    sample = replace(sample, population=request.among or "everyone")
    if request.cost is None:
        return sample
    return sample.charged(load_costs(opened, request.cost, "/cost"), opened.fit.higher_is_better)


def resolve_inputs(opened: OpenFit, plan: Plan, bins: Bins | None = None) -> Inputs:
    """Reads and checks all that the evaluation needs. It trains nothing, so it also serves to vet a job."""
    request = plan.request
    frame = policy_frame(opened, plan.entries)
    sample = as_valued(opened.fitted.sample, opened, request)
    require_weights(sample, frame, plan.policies, request.estimator, request.propensity_floor)
    _check_benchmarks(opened, request)
    target = TargetRows(opened, plan, frame) if plan.target else None
    return Inputs(plan, frame, sample, target, groups_of(opened, request, target, bins))
