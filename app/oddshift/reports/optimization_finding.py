"""What an optimization shows. Only held-out rows can speak for a learned policy."""

from dataclasses import replace

from oddshift.learning.policy_checks import OTHER_SHARE
from oddshift.reports.finding import OF_OTHER_POLICIES, Finding, in_light_of_fit, verdict, why_unreliable
from oddshift.reports.hidden_confounding import robustness_sentence
from oddshift.reports.labels import baseline_name, other_units
from oddshift.reports.numbers import SHARE, percent
from oddshift.reports.outcome import Outcome, raises_or_lowers, result_of
from oddshift.reports.text import quoted
from oddshift.schemas.fits import Fit
from oddshift.schemas.optimizations import Optimization, OptimizationResult, Performance

_ASSUMED = "The fit names no aim, so the search assumed that the outcome should be high, and maximised it."
# A gist and a sentence, by how the policy compares with one multiplier for everyone.
_MAY_ADD_NOTHING = "One multiplier for everyone may do as well: the data do not show that targeting helps."
_WITH_AN_AIM = {
    "unclear": ("the policy gains, but targeting may add nothing", _MAY_ADD_NOTHING),
    "ahead": ("the learned policy beats one multiplier for all", "It also beats one multiplier for everyone."),
    "behind": ("one multiplier for all beats the learned policy", "One multiplier for everyone does better still."),
}
_WITH_NO_AIM = {
    "unclear": (
        "the policy raises the outcome; targeting may not",
        "One multiplier for everyone may raise it as much: the data do not show that targeting adds to that.",
    ),
    "ahead": ("the policy raises the outcome, and targeting adds to it", "One multiplier for everyone raises it less."),
    "behind": ("one multiplier for all raises the outcome more", "One multiplier for everyone raises it more."),
}


def is_of_other_policies(result: OptimizationResult) -> bool:
    """Whether the held-out figures belong to policies unlike the rule. An earlier release stored no warning of it."""
    if any(warning.code == "held_out_of_other_policies" for warning in result.warnings):
        return True
    if result.held_out is None or result.in_sample is None:
        return False
    theirs, own = result.held_out.treated_share, result.in_sample.treated_share.estimate
    return abs(theirs.estimate - own) > OTHER_SHARE + 2 * (theirs.std_error or 0)


def _beside_uniform(finding: Finding, held_out: Performance, outcome: Outcome, level: float) -> Finding:
    """Says in the sentence itself which of the two the data support."""
    if (gain := held_out.versus_uniform) is None or gain.lower is None or gain.upper is None:
        return finding
    standing = "ahead" if outcome.gain(gain) > 0 else "behind"
    if gain.lower <= 0 <= gain.upper:
        standing = "unclear"
    gist, which = (_WITH_AN_AIM if outcome.direction_given else _WITH_NO_AIM)[standing]
    note = f"Against the one multiplier that treats as many, it is estimated to {outcome.movement(gain, level)}."
    return replace(finding, gist=gist, sentence=f"{finding.sentence} {which}", notes=(*finding.notes, note))


def _held_out(optimization: Optimization, result: OptimizationResult, held_out: Performance, fit: Fit) -> Finding:
    outcome, difference = Outcome.of(fit).as_valued(optimization.cost is not None), held_out.difference
    movement = outcome.movement(difference, optimization.level)
    evidence = f"on held-out rows it is estimated to {movement}"
    # The held-out share belongs to the folds' rules; the reader will apply this one.
    after, before = (result.in_sample or held_out).treated_share, result_of(fit).diagnostics.treated_share
    shares = f"The rule treats {SHARE.point(after)} of the people in these data, against {percent(before)} now."
    against = baseline_name(result.baseline_policy)
    in_short = against.partition(" (")[0]
    reason = why_unreliable(result.warnings)
    if is_of_other_policies(result):
        reason = reason or OF_OTHER_POLICIES
        theirs = SHARE.point(held_out.treated_share)
        evidence = f"the folds' policies, which treat {theirs}, are estimated to {movement}"
    if reason:
        sentence = f"The learned policy cannot be reliably compared with {against}: {reason}."
        return Finding(
            "the learned policy cannot be reliably judged", sentence, (f"Taken at face value, {evidence}.", shares)
        )
    if difference.lower is None or difference.upper is None:
        return Finding(
            "the learned policy is unproven",
            f"With no valid interval, the learned policy is unproven: {evidence}.",
            (shares,),
        )
    if difference.lower <= 0 <= difference.upper:
        gist = "the learned policy does not clearly raise or lower the outcome"
        claim = f"does not clearly raise or lower the outcome against {against}"
        if outcome.direction_given:
            gist = f"the learned policy is not clearly better than {in_short}"
            claim = f"is not clearly better or worse than {against}"
        notes = ["The interval includes zero, so the data allow both a rise and a fall.", shares]
        return Finding(gist, f"The learned policy {claim}: {evidence}.", tuple(notes))

    notes, is_gain = [shares], outcome.gain(difference) > 0
    if not is_gain and any(constraint.excess(constraint.current) > 0 for constraint in result.constraints):
        notes.append("Current practice does not meet the constraints, so this may be the price of meeting them.")
    if outcome.direction_given:
        does = f"does {'better' if is_gain else 'worse'} than"
        finding = verdict(
            f"the policy {does} {in_short}", f"the learned policy {does} {against}: {evidence}", notes, is_gain
        )
    else:
        does = f"{raises_or_lowers(difference)} the outcome"
        claim = f"the learned policy {does} against {against}: {evidence}"
        finding = verdict(f"the policy {does}", claim, notes, better=None)
    if not is_gain:
        return finding
    beside_uniform = _beside_uniform(finding, held_out, outcome, optimization.level)
    # Whoever names a baseline has asked about that, so the headline stays with it.
    return beside_uniform if in_short == "current practice" else replace(beside_uniform, gist=finding.gist)


def _of_other_outcomes(held_out: Performance, fit: Fit) -> list[str]:
    """A sentence for each that clearly moves."""
    sentences = []
    for name, found in held_out.other_outcomes.items():
        change, unit = found.difference, other_units(fit, name)[1]
        if change.lower is not None and change.upper is not None and not change.lower <= 0 <= change.upper:
            sentences.append(f"It also {raises_or_lowers(change)} {quoted(name)} by {unit.size(change)}.")
    return sentences


def optimization_finding(optimization: Optimization, result: OptimizationResult, fit: Fit) -> Finding:
    if not result.feasible:
        note = "The constraints below show how near the search came."
        if any(warning.code == "cannot_certify" for warning in result.warnings):
            sentence = "These rows cannot show that a policy would meet the constraints on new people."
            return Finding(
                "too few rows to certify the constraints",
                sentence,
                ("The warnings give the tightest bound that they can.",),
                "bad",
            )
        return Finding(
            "no policy meets the constraints",
            "No policy was found that meets the constraints, so there is none to recommend.",
            (note,),
            "bad",
        )
    if result.held_out is None:
        finding = Finding(
            "a policy was learned, but not tested",
            "A policy was learned but not tested on held-out rows, so what it would change is not known.",
            ("The figures below come from the rows that it was learned on, and are optimistic.",),
        )
    else:
        finding = _held_out(optimization, result, result.held_out, fit)
        finding = replace(finding, notes=(*finding.notes, *_of_other_outcomes(result.held_out, fit)))
        if (asked := optimization.sensitivity) and (found := result.held_out.sensitivity):
            robustness = robustness_sentence(found, asked, result.held_out.difference)
            finding = replace(finding, notes=(robustness, *finding.notes))
    if any(warning.code == "constraint_fails_held_out" for warning in result.warnings):
        finding = Finding(
            "the learned policy breaks a constraint on held-out rows",
            f"{finding.sentence} It clearly breaks a constraint on held-out rows.",
            finding.notes,
            "bad",
        )
    if any(warning.code == "fallback_policy" for warning in result.warnings):
        note = "The search as asked found no policy, so this one comes from a more cautious search: see the warnings."
        finding = replace(finding, notes=(*finding.notes, note))
    if not fit.direction_given:
        finding = replace(finding, sentence=f"{finding.sentence} {_ASSUMED}")
    return in_light_of_fit(finding, fit)
