"""What an optimization shows. Only held-out rows can speak for a learned policy."""

from dataclasses import replace

from oddshift.reports.finding import Finding, doubt, in_light_of_fit, verdict
from oddshift.reports.hidden_confounding import robustness_sentence
from oddshift.reports.numbers import SHARE, percent
from oddshift.reports.outcome import Outcome, result_of
from oddshift.schemas.fits import Fit
from oddshift.schemas.optimizations import Optimization, OptimizationResult, Performance


def _beside_uniform(finding: Finding, held_out: Performance, outcome: Outcome, level: float) -> Finding:
    """Says in the sentence itself which of the two the data support."""
    if (gain := held_out.versus_uniform) is None or gain.lower is None or gain.upper is None:
        return finding
    if gain.lower <= 0 <= gain.upper:
        gist = "the policy gains, but targeting may add nothing"
        which = "One multiplier for everyone may do as well: the data do not show that targeting helps."
    elif outcome.gain(gain) > 0:
        gist = "the learned policy beats one multiplier for all"
        which = "It also beats one multiplier for everyone."
    else:
        gist = "one multiplier for all beats the learned policy"
        which = "One multiplier for everyone does better still."
    note = f"Against the one multiplier that treats as many, it is estimated to {outcome.movement(gain, level)}."
    return replace(finding, gist=gist, sentence=f"{finding.sentence} {which}", notes=(*finding.notes, note))


def _held_out(optimization: Optimization, result: OptimizationResult, held_out: Performance, fit: Fit) -> Finding:
    outcome, difference = Outcome.of(fit).as_valued(optimization.cost is not None), held_out.difference
    evidence = f"on held-out rows it is estimated to {outcome.movement(difference, optimization.level)}"
    # The held-out share belongs to the folds' rules; the reader will apply this one.
    after, before = (result.in_sample or held_out).treated_share, result_of(fit).diagnostics.treated_share
    shares = f"The rule treats {SHARE.point(after)} of the people in these data, against {percent(before)} now."
    if reason := doubt(result.warnings):
        sentence = f"The learned policy cannot be reliably compared with current practice: {reason}."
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
        sentence = f"The learned policy is not clearly better or worse than current practice: {evidence}."
        return Finding(
            "the learned policy is not clearly better than current practice",
            sentence,
            ("The interval includes zero, so the data allow both a gain and a loss.", shares),
        )
    if outcome.gain(difference) < 0:
        notes = [shares]
        if any(constraint.current > constraint.bound for constraint in result.constraints):
            notes.append(
                "Current practice does not meet the constraints, so the loss may be the price of meeting them."
            )
        return verdict(
            "the policy does worse than current practice",
            f"the learned policy does worse than current practice: {evidence}",
            notes,
            better=False,
        )
    finding = verdict(
        "the policy does better than current practice",
        f"the learned policy does better than current practice: {evidence}",
        [shares],
        better=True,
    )
    return _beside_uniform(finding, held_out, outcome, optimization.level)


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
            "A policy was learned but not tested on held-out rows, so it is not known to improve on current practice.",
            ("The figures below come from the rows that it was learned on, and are optimistic.",),
        )
    else:
        finding = _held_out(optimization, result, result.held_out, fit)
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
    return in_light_of_fit(finding, fit)
