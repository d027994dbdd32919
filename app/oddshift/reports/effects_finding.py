"""Whether the effect varies, with what, and whom that is said of."""

from dataclasses import replace

from oddshift.reports.finding import Finding, in_light_of_fit, verdict
from oddshift.reports.numbers import SHARE, confidence, p_value, percent
from oddshift.reports.outcome import Outcome, arms_of
from oddshift.reports.text import counted, in_a_list, quoted, shorten
from oddshift.schemas.common import Estimate
from oddshift.schemas.effects import Effects, EffectsResult
from oddshift.schemas.fits import Fit

_NAMED_COLUMNS = 3
_FEW_WITHOUT_OVERLAP, _LARGE_SHIFT = 0.01, 0.1
_DOUBTS = {
    "weak_overlap": "It needs overlap that the data lacks",
    "low_effective_sample": "Too few rows stand behind it",
    "modifier_names_clusters": "A column that names the clusters cannot be tested",
    "not_a_covariate": "It reads a column that the fit did not adjust for",
}


def _with_interval(effect: Estimate, outcome: Outcome, level: float) -> str:
    if effect.lower is None:
        return outcome.change.point(effect)
    return f"{outcome.change.point(effect)} ({confidence(level)} interval: {outcome.change.interval(effect)})"


def _whom(job: Effects, result: EffectsResult) -> str:
    if job.weighting == "everyone":
        return "These figures describe everyone in the study."
    described, population = "These figures count people as far as they could have had either arm", result.population
    if population.share_without_overlap >= _FEW_WITHOUT_OVERLAP:
        share = percent(population.share_without_overlap)
        return f"{described}, and say nothing of the {share} who almost never had one of them."
    if population.shift >= _LARGE_SHIFT:
        return f"{described}, so those among whom one arm is rare count for much less than the rest."
    return f"{described}, which here is much the same for all."


def _ends(job: Effects, result: EffectsResult, outcome: Outcome) -> list[str]:
    ends = [group.effect for group in (result.groups[0], result.groups[-1]) if group.effect]
    if len(ends) < 2:
        return []
    lowest, highest = (_with_interval(effect, outcome, job.level) for effect in ends)
    return [f"It is {lowest} in the fifth of people with the lowest predictions, and {highest} in the highest."]


def _varies(result: EffectsResult, subject: str, notes: list[str], outcome: Outcome) -> Finding:
    test = p_value(result.heterogeneity_p_value)
    clear = [each.column for each in result.importance if (each.lower or 0) > 0 or len(result.importance) == 1]
    if outcome.value is SHARE:
        notes = [*notes, "A difference in risk can vary with the risk itself, even where the ratio of risks does not."]
    if clear:
        names = in_a_list([quoted(name) for name in clear], _NAMED_COLUMNS)
        claim = f"{subject} varies ({test}), {'most ' * (len(result.importance) > 1)}with {names}"
        return verdict(f"the effect varies with {quoted(shorten(clear[0], 30))}", claim, notes, better=None)
    first = result.importance[0]
    lead = f"{quoted(first.column)} seems to matter most, but " if first.estimate > 0 else ""
    claim = f"{subject} varies ({test}); {lead}no one column is clearly needed to predict it"
    return verdict("the effect varies, but not clearly with any one column", claim, notes, better=None)


def _finding(job: Effects, result: EffectsResult, fit: Fit) -> Finding:
    outcome, codes = Outcome.of(fit), {warning.code for warning in result.warnings}
    arm = f" at {quoted(job.arm)}" if len(arms_of(fit)) > 2 else ""
    subject = f"the effect of {quoted(fit.treatment)}{arm} on {outcome.phrase}"
    average = f"The average effect is {_with_interval(result.average, outcome, job.level)}."
    if "average_unlike_everyone" in codes:
        average = f"{average.removesuffix('.')} under overlap weights, but clearly otherwise among everyone."
    notes = [average, *_ends(job, result, outcome), _whom(job, result)]
    if "too_few_to_compare" in codes:
        sentence = f"There are too few people, or events, to say whether {subject} varies."
        return Finding("too few to say whether the effect varies", sentence, (average, _whom(job, result)))
    if job.is_varying:
        return _varies(result, subject, notes, outcome)
    count = len(job.modifiers)
    columns = quoted(job.modifiers[0]) if count == 1 else f"the {counted(count, 'column')} tried"
    return Finding(
        "no clear sign that the effect varies",
        f"These data do not show that {subject} varies with {columns} ({p_value(result.heterogeneity_p_value)}).",
        (*notes, "That does not show it to be the same for all: it takes far more rows to find a difference."),
    )


def effects_finding(job: Effects, fit: Fit) -> Finding:
    result = job.result
    assert result is not None, "only a job that succeeded has a finding"
    finding = _finding(job, result, fit)
    codes = {warning.code for warning in result.warnings}
    if reason := next((reason for code, reason in _DOUBTS.items() if code in codes), None):
        sentence = f"{finding.sentence} {reason}, which puts this in doubt."
        finding = replace(finding, sentence=sentence, tone="unsure", is_doubted=True)
    return in_light_of_fit(finding, fit, "effect")
