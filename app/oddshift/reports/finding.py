"""The sentence that opens a report, and the warnings that hold it back."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from oddshift.reports.outcome import result_of
from oddshift.reports.text import capitalised, in_a_list, quoted
from oddshift.schemas.common import Notice
from oddshift.schemas.fits import Fit

Tone = Literal["good", "bad", "plain", "unsure"]

OF_OTHER_POLICIES = "the held-out figures are those of policies that differ much from it"
# A policy with one of these warnings has a value or an interval that cannot be taken as it stands.
_DOUBTS = {
    "learned_on_this_data": "it was learned from these same rows",
    "held_out_of_other_policies": OF_OTHER_POLICIES,
    "propensity_changed": "it multiplies chances that have changed since it was learned",
    "weak_overlap": "it needs overlap that the data lacks",
    "gain_without_overlap": "its value leans on people for whom the effect is extrapolated",
    "extreme_odds": "it moves the odds further than the data can follow",
    "low_effective_sample": "too few rows stand behind it",
    "value_at_limit": "its estimate fell outside 0 to 1",
    "cost_exceeds_outcome": "its cost does not seem to be in the outcome's units",
    "not_a_covariate": "it, or a constraint on it, reads a column that the fit did not adjust for",
}
# These say what was done with the rows. Any other warning on a fit, even one added later, questions its results.
_BOOKKEEPING = {
    "arm_without_overlap",
    "blank_is_no_event",
    "carried_forward",
    "competing_assumed",
    "constant_covariate",
    "covariate_fixes_treatment",
    "date_covariate",
    "dropout_weighted",
    "event_taken_as_good",
    "events_before_treatment",
    "events_left_out",
    "first_period_untreated",
    "fixed_effects",
    "immovable_rows",
    "levels_pooled",
    "missing_outcome_dropped",
    "missing_outcome_weighted",
    "missing_treatment",
    "other_arms_dropped",
    "other_outcome_in_doubt",
    "other_outcome_missing",
    "outcome_per_subject",
    "rows_after_dropout",
    "rows_after_event",
    "rows_after_gap",
    "treatment_fixed",
    "visits_without_treatment",
    "wave_absent",
    "zero_weights",
}
# In standard errors. With this much, an interval misses more often than not.
_DECISIVE_BIAS = 2


@dataclass(frozen=True)
class Finding:
    """`gist` is the finding in a few words. One that `is_causal` never travels without its condition."""

    gist: str
    sentence: str
    notes: tuple[str, ...] = ()
    tone: Tone = "unsure"
    is_causal: bool = False
    is_doubted: bool = False

    @property
    def headline(self) -> str:
        if self.is_doubted:
            return f"In doubt: {self.gist}"
        return capitalised(self.gist) + ", if the assumptions hold" * self.is_causal


def verdict(gist: str, claim: str, notes: Iterable[str], better: bool | None) -> Finding:
    """`better` is None for a clear change in an outcome whose aim is not known."""
    finding = Finding(gist, f"If the assumptions below hold, {claim}.", tuple(notes), "plain", True)
    return finding if better is None else replace(finding, tone="good" if better else "bad")


def why_unreliable(warnings: Iterable[Notice]) -> str | None:
    """Why a policy's value cannot be relied on, if there is a reason."""
    codes = {warning.code for warning in warnings}
    return next((reason for code, reason in _DOUBTS.items() if code in codes), None)


def fit_concerns(fit: Fit) -> list[str]:
    return list(dict.fromkeys(warning.code for warning in result_of(fit).warnings if warning.code not in _BOOKKEEPING))


def confounded_columns(fit: Fit) -> str:
    found = result_of(fit).diagnostics.residual_confounding
    return in_a_list([quoted(name) for name in dict.fromkeys(name for each in found for name in each.columns)])


def in_light_of_fit(finding: Finding, fit: Fit, judged: str = "policy") -> Finding:
    """The reservation goes into the headline and the sentence, which are the parts that get quoted."""
    concerns = fit_concerns(fit)
    if "constant_outcome" in concerns:
        return Finding(
            "the outcome never varies",
            f"{quoted(fit.outcome)} is the same in every row, so these data cannot tell policies apart.",
        )
    if "no_overlap" in concerns:
        return Finding(
            "these data cannot show what another policy would achieve",
            f"The covariates decide, or all but decide, {quoted(fit.treatment)}, so these data cannot show what "
            "another policy would achieve.",
        )
    reservations = [finding.sentence]
    if any(abs(found.standard_errors) > _DECISIVE_BIAS for found in result_of(fit).diagnostics.residual_confounding):
        finding = replace(
            finding,
            gist=f"too much confounding is left to judge any {judged}",
            notes=(f"Taken at face value: {finding.sentence}", *finding.notes),
        )
        left = f"The models left so much confounding in {confounded_columns(fit)}"
        reservations = [f"{left} that no {judged} can be reliably judged from this fit."]
    elif "residual_confounding" in concerns:
        reservations.append(f"The models left confounding in {confounded_columns(fit)}, which may bias this.")
    if set(concerns) - {"residual_confounding"}:
        reservations.append("Warnings on the fit put this in doubt.")
    return replace(finding, sentence=" ".join(reservations), tone="unsure", is_doubted=True) if concerns else finding
