"""Whether a policy delivered, in one line."""

from dataclasses import replace

from oddshift.reports.finding import Finding, Tone
from oddshift.reports.numbers import SHARE, confidence, percent
from oddshift.reports.outcome import Outcome
from oddshift.schemas.audits import Audit, AuditResult, Delivered
from oddshift.schemas.common import Estimate
from oddshift.schemas.fits import Fit

_WHY_INVALID = {
    "wrong_seed": "what people got does not follow the draws of this seed",
    "sample_ratio_mismatch": "some of the people who were scored are missing from the table",
    "outcomes_missing_unevenly": "outcomes are missing more in one group than in the other",
    "outcome_unlike_study": "the outcome is not recorded as it was in the study",
}
# What puts a verdict in doubt.
_RESERVATIONS = {
    "holdout_unlike_baseline": "The held-out people were not treated as the baseline would treat them.",
    "other_outcome_missing": "Another outcome has blanks, which may hide a harm.",
    "other_outcome_in_doubt": "Another outcome is not recorded as it was in the study.",
}
# Each is a gist, the start of a sentence, and a tone.
_VERDICTS: dict[str, tuple[str, str, Tone]] = {
    "delivered": ("the policy delivered", "The policy delivered", "good"),
    "below_promise": ("the policy falls short of its promise", "The policy falls short of its promise", "bad"),
    "harmful": ("the policy does harm", "The policy does worse than leaving people to current practice", "bad"),
    "unclear": (
        "the policy has not clearly delivered",
        "At the planned size, the policy has not clearly delivered",
        "unsure",
    ),
    "too_early": ("it is too early to tell", "It is too early to tell whether the policy delivers", "unsure"),
}


def at_any_time(found: Delivered) -> Estimate:
    """With the limits that hold however often one looks."""
    return Estimate(
        estimate=found.estimate, std_error=found.std_error, lower=found.anytime_lower, upper=found.anytime_upper
    )


def _notes(audit: Audit, result: AuditResult, outcome: Outcome) -> list[str]:
    notes = []
    if result.promised:
        notes.append(f"The promise was {outcome.change.point(result.promised)}.")
    if result.verdict == "too_early" and audit.planned_people:
        done = result.counts.people - result.counts.without_outcome
        notes.append(f"Of the {audit.planned_people:,} people planned, {done:,} have an outcome.")
    if result.adherence is not None and result.treated_share:
        got = f"{percent(result.adherence)} got what was drawn for them"
        notes.append(f"Of the policy's people, {SHARE.point(result.treated_share)} were treated, and {got}.")
    return notes


def _of_the_outcome(audit: Audit, result: AuditResult, outcome: Outcome) -> Finding:
    notes = tuple(_notes(audit, result, outcome))
    if result.verdict == "invalid":
        why = next(_WHY_INVALID[warning.code] for warning in result.warnings if warning.code in _WHY_INVALID)
        return Finding(
            "this roll-out cannot be judged", f"Whether the policy delivered cannot be told: {why}.", notes, "bad"
        )
    if result.verdict == "no_holdout":
        sentence = "Nobody was held out from the policy, so what it delivered cannot be told."
        return Finding("there is no holdout to compare with", sentence, notes)
    gist, start, tone = _VERDICTS[result.verdict]
    found = result.delivered
    if found is None or found.anytime_lower is None:
        return Finding(gist, f"{start}: there are too few outcomes, or too few events, for an interval.", notes)
    movement = outcome.movement(at_any_time(found), audit.level)
    valid = f"The {confidence(audit.level)} interval holds however often you look."
    sentence = f"{start}: against the people who were held out, it is estimated to {movement}."
    return Finding(gist, sentence, (valid, *notes), tone)


def audit_finding(audit: Audit, fit: Fit) -> Finding:
    result = audit.result
    assert result is not None, "only an audit that succeeded has a finding"
    finding = _of_the_outcome(audit, result, Outcome.of(fit).as_valued(result.is_net_of_cost))
    if result.verdict == "invalid":
        return finding
    if not fit.direction_given and result.verdict in ("delivered", "harmful", "below_promise"):
        finding = replace(finding, sentence=f"{finding.sentence} The fit names no aim, so higher was taken as better.")
    codes = {warning.code for warning in result.warnings}
    if reservations := [words for code, words in _RESERVATIONS.items() if code in codes]:
        sentence = " ".join([finding.sentence, *reservations])
        finding = replace(finding, sentence=sentence, tone="unsure", is_doubted=True)
    if any(constraint.is_broken for constraint in result.constraints):
        gist, sentence = (
            f"{finding.gist}; a constraint is broken",
            f"{finding.sentence} It clearly breaks a constraint.",
        )
        finding = replace(finding, gist=gist, sentence=sentence, tone="bad")
    return finding
