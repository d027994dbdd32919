"""The sentences about a fit: its rows, its design, its models and what it assumes."""

from collections.abc import Iterator

from oddshift.estimation.columns import MISSING_LEVEL
from oddshift.reports.labels import LEFT_OUT
from oddshift.reports.methods.sources import Citations, Source
from oddshift.reports.numbers import number, percent
from oddshift.reports.outcome import Outcome, arms_of, level_name, result_of
from oddshift.reports.rule import as_moment
from oddshift.reports.text import counted, in_a_list, plain
from oddshift.schemas import models
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.diagnostics import ArmDiagnostics, Diagnostics
from oddshift.schemas.fits import Condition, Fit

_LEARNERS = {
    "auto": "a penalised regression that selects its own nonlinear terms and interactions",
    "linear": "a ridge-penalised generalised linear model",
    "xgboost": "gradient-boosted trees",
    "forest": "random forests",
}
_MOST_NAMED = 60


def named(name: str) -> str:
    """In full, unlike in a report, since a paper has room."""
    return f"“{plain(name)}”"


def names(columns: list[str]) -> str:
    return in_a_list([named(name) for name in columns], _MOST_NAMED)


def _condition(condition: Condition, dataset: Dataset) -> str:
    is_date = any(column.name == condition.column and column.type == "date" for column in dataset.columns)
    ends = {"no earlier than": condition.min, "no later than": condition.max}
    ends = ends if is_date else {"at least": condition.min, "at most": condition.max}
    tests = [
        f"{words} {(is_date and as_moment(end)) or number(end, 10)}" for words, end in ends.items() if end is not None
    ]
    if condition.levels:
        tests.append(" or ".join(named(level_name(level)) for level in condition.levels))
    if not tests:
        return f"{named(condition.column)} {'blank' if condition.missing else 'not blank'}"
    return f"{named(condition.column)} {' and '.join(tests)}" + " (or blank)" * bool(condition.missing)


def _rows(fit: Fit, dataset: Dataset) -> Iterator[str]:
    study = result_of(fit)
    if fit.where:
        yield f"We restricted the study to rows with {'; '.join(_condition(each, dataset) for each in fit.where)}."
    analysed = f"We analysed {counted(study.rows_used, 'row')}"
    if study.people:
        analysed += f", which are counts of {counted(study.people, 'person', 'people')}"
    if study.subjects:
        analysed += (
            f" from {counted(study.subjects, 'subject')} over {counted(len(study.diagnostics.periods), 'period')}"
        )
    reasons = LEFT_OUT | {"where": "outside that restriction"}
    left_out = [f"{each.rows:,} {reasons[each.reason]}" for each in study.left_out]
    if study.rows_dropped:
        analysed += f", after leaving out {in_a_list(left_out or [f'{study.rows_dropped:,}'])}"
    yield f"{analysed}."


def _design(fit: Fit, cite: Citations) -> Iterator[str]:
    study, (reference, *others) = result_of(fit), arms_of(fit)
    yield (
        f"The treatment was {named(fit.treatment)} ({names(others)} against {named(reference)}), and the quantity of "
        f"interest was {Outcome.of(fit).phrase}."
    )
    if fit.weights:
        yield f"Rows were weighted by {named(fit.weights)}."
    if fit.survival and (follow_up := study.diagnostics.survival):
        ended = follow_up.times[-1]
        competing = f", {counted(ended.competing_events, 'competing event')}" * bool(ended.competing_events)
        yield (
            f"By that horizon there were {counted(ended.events, 'event')}{competing} and {ended.censored:,} censored. "
            "We allowed for censoring, taken to be at random given the treatment and the covariates, by a doubly "
            f"robust transformation of the outcome with modelled hazards {cite(Source.CENSORING)}."
        )
    if competed := sum(period.competing_events or 0 for period in study.diagnostics.periods):
        yield f"There were {counted(competed, 'competing event')}, so that risk is a cumulative incidence."
    if fit.over_time and any(period.dropped_out for period in study.diagnostics.periods):
        yield f"We weighted for dropout, taken to be at random given the observed history {cite(Source.DROPOUT)}."
    if any(warning.code == "missing_outcome_weighted" for warning in study.warnings):
        yield "We weighted for missing outcomes, taken to be missing at random given the treatment and the covariates."


def _adjustment(fit: Fit) -> Iterator[str]:
    past = f", with {counted(fit.over_time.history, 'earlier period')} of history" if fit.over_time else ""
    if fit.propensity_model.type in ("known", "logged"):
        chances = "the same chances for all" if fit.propensity_model.type == "known" else "each person's logged chance"
        adjusted = f", and gave the outcome regression {names(fit.covariates)}{past}" if fit.covariates else ""
        yield f"We took treatment to have been drawn at random with {chances}{adjusted}."
    elif fit.covariates:
        yield f"We assumed no unmeasured confounding given {names(fit.covariates)}{past}."
    elif fit.over_time:
        yield f"We used no covariates, and assumed no unmeasured confounding given{past.removeprefix(', with')}."
    elif isinstance(fit.propensity_model, models.LearnedModel):
        yield "We used no covariates, and so assumed that everyone had the same chance of treatment."
    else:
        yield "We assumed no unmeasured confounding given the propensity score."
    if fit.categorical:
        yield f"We treated {names(fit.categorical)} as categorical."
    if any(row.level == MISSING_LEVEL and row.column in fit.covariates for row in result_of(fit).diagnostics.balance):
        yield "Rows with missing covariates were kept, and the models were told which values were missing."


def _source(model: models.PropensityModel | models.OutcomeModel) -> str:
    match model:
        case models.KnownPropensity():
            stated = [f"{percent(chance)} for {named(arm)}" for arm, chance in (model.probabilities or {}).items()]
            return f"known from the design ({in_a_list(stated or [percent(model.probability or 0)])})"
        case models.LoggedPropensity():
            return f"logged in {named(model.column)}"
        case models.PropensityColumn() | models.OutcomeColumns() | models.ArmColumns():
            return "computed outside Oddshift and supplied as data"
    return f"estimated by {_LEARNERS[model.type]}"


def _models(fit: Fit, cite: Citations) -> Iterator[str]:
    propensity, outcome = _source(fit.propensity_model), _source(fit.outcome_model)
    if propensity == outcome:
        yield f"The propensity score and the outcome regression were {propensity}."
    else:
        yield f"The propensity score was {propensity}, and the outcome regression was {outcome}."
    if not any(isinstance(model, models.LearnedModel) for model in (fit.propensity_model, fit.outcome_model)):
        return
    if fit.folds == 1:
        yield "The models were not cross-fitted."
        return
    repeats = f", averaged over {fit.repeats} splits" * (fit.repeats > 1)
    are_whole = fit.clusters and not result_of(fit).has_fixed_effects
    whole = " that kept clusters whole" if are_whole else " that kept subjects whole" * bool(fit.over_time)
    yield f"Estimated models were cross-fitted over {fit.folds} folds{whole}{repeats} {cite(Source.CROSS_FITTING)}."


def study_sentences(fit: Fit, dataset: Dataset, cite: Citations) -> Iterator[str]:
    yield from _rows(fit, dataset)
    yield from _design(fit, cite)
    yield from _adjustment(fit)
    yield from _models(fit, cite)


def correction_sentences(fit: Fit) -> Iterator[str]:
    """Only where a correction was really made."""
    diagnostics = result_of(fit).diagnostics
    measured: list[Diagnostics | ArmDiagnostics] = [diagnostics, *diagnostics.arms]
    if any(each.logit_variance or each.error_covariance or each.covariance_doubt for each in measured):
        yield (
            "Estimates include Oddshift's own correction for the second-order bias of the models, and intervals allow "
            "for its uncertainty."
        )


def clustering(fit: Fit) -> str:
    """A clause to follow "intervals"."""
    study = result_of(fit)
    if fit.clusters:
        return f", clustered by {named(fit.clusters)} ({counted(study.clusters or 0, 'cluster')})"
    if fit.over_time:
        return ", with the subject as the unit"
    return ", with copies of a row taken as one person" * study.has_copies
