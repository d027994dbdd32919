"""What an evaluation shows. A policy is called better only where that survives the number of policies tried."""

from dataclasses import replace

from scipy import special

from oddshift.reports.finding import Finding, in_light_of_fit, verdict, why_unreliable
from oddshift.reports.hidden_confounding import robustness_sentence
from oddshift.reports.labels import NamedPolicy, baseline_phrase, delta_of, named_policies
from oddshift.reports.numbers import SHARE, confidence, p_value
from oddshift.reports.outcome import StudyWords, raises_or_lowers, result_of, valued_outcome
from oddshift.reports.text import capitalised, counted
from oddshift.schemas.common import Estimate
from oddshift.schemas.evaluations import Evaluation
from oddshift.schemas.fits import Fit

_ROUNDING = 1e-12


class Comparison:
    """An evaluation's policies against its baseline. `reliable` runs from the best estimate to the worst.

    Where the fit names no aim, those that are `better` raise the outcome, and the leader is the largest change.
    """

    def __init__(self, evaluation: Evaluation, fit: Fit) -> None:
        self.evaluation, self.fit, self.outcome = evaluation, fit, valued_outcome(evaluation, fit)
        self.baseline = baseline_phrase(evaluation)
        self.against = "current practice" if delta_of(evaluation.baseline_policy) == 1 else "the baseline"
        self.rivals = [p for p in named_policies(evaluation) if p.result.policy != evaluation.baseline_policy]
        self.reliable = sorted(
            (p for p in self.rivals if not why_unreliable(p.result.warnings)), key=self.gain, reverse=True
        )
        self._largest_statistic = max(map(self._statistic, self.rivals), default=0)
        self.better = [p for p in self.reliable if self.gain(p) > 0 and self._differs(p)]
        self.worse = [p for p in self.reliable if self.gain(p) < 0 and self._differs(p)]

    @property
    def leader(self) -> NamedPolicy | None:
        if not self.outcome.direction_given:
            clear = self.better + self.worse
            return max(clear or self.reliable, key=lambda policy: abs(self.gain(policy)), default=None)
        return next(iter(self.better or self.reliable), None)

    def gain(self, policy: NamedPolicy) -> float:
        return self.outcome.gain(policy.result.difference)

    def movement(self, policy: NamedPolicy) -> str:
        return self.outcome.movement(policy.result.difference, self.evaluation.level)

    def _statistic(self, policy: NamedPolicy) -> float:
        difference = policy.result.difference
        if not difference.std_error or abs(difference.estimate) <= _ROUNDING * abs(policy.result.value.estimate):
            return 0
        return abs(difference.estimate) / difference.std_error

    def extrapolation(self, policy: NamedPolicy) -> float:
        """How far people without overlap could move a difference, where they are few enough for it to stand."""
        warnings = (*policy.result.warnings, *self.evaluation.warnings)
        return policy.result.extrapolation * any(warning.code == "limited_overlap" for warning in warnings)

    def _differs(self, policy: NamedPolicy) -> bool:
        """The joint test vouches only for the policy with the largest |t|, which may be a harmful or a doubtful
        one. Any other must pass Bonferroni's test by itself.
        """
        joint, alpha = self.evaluation.no_effect_p_value, 1 - self.evaluation.level
        if joint is None or joint >= alpha or not (statistic := self._statistic(policy)):
            return False
        difference = policy.result.difference
        if 0 < min(abs(difference.lower or 0), abs(difference.upper or 0)) < self.extrapolation(policy):
            return False
        clusters = result_of(self.fit).clusters
        alone = 2 * float(special.stdtr(clusters - 1 if clusters else float("inf"), -statistic))
        return statistic == self._largest_statistic or alone * len(self.rivals) < alpha


def _only_baseline(comparison: Comparison) -> Finding:
    evaluation, outcome = comparison.evaluation, comparison.outcome
    value, interval = evaluation.baseline_value, outcome.value.interval(evaluation.baseline_value)
    interval = interval if value.lower is None else f"{confidence(evaluation.level)} interval: {interval}"
    return Finding(
        f"only {comparison.against} was evaluated",
        f"Under {comparison.baseline}, {outcome.phrase} is an estimated {outcome.value.point(value)} ({interval}); "
        "no other policy was evaluated.",
    )


def _none_reliable(comparison: Comparison) -> Finding:
    first, *others = comparison.rivals
    if others:
        return Finding(
            "no policy can be reliably judged",
            f"None of the {len(comparison.rivals)} policies can be reliably compared with {comparison.baseline}: "
            "each carries a warning that undermines its value.",
        )
    reason = why_unreliable(first.result.warnings)
    return Finding(
        f"{first.short} cannot be reliably judged",
        f"{capitalised(first.phrase)} cannot be reliably compared with {comparison.baseline}: {reason}.",
    )


def _outcome_note(comparison: Comparison, leader: NamedPolicy) -> str:
    value, result, baseline = comparison.outcome.value, leader.result, comparison.evaluation.baseline_value
    people = "them" if comparison.evaluation.population else StudyWords.of(comparison.fit).treated
    return (
        f"The outcome would be {value.point(result.value)} against {value.point(baseline)}, "
        f"with {SHARE.point(result.treated_share)} of {people} treated."
    )


def _changed(comparison: Comparison, leader: NamedPolicy) -> Finding:
    """A clear change, where the fit names no aim."""
    verb, notes = raises_or_lowers(leader.result.difference), [_outcome_note(comparison, leader)]
    if len(comparison.rivals) > 1:
        notes.append(
            f"Of the {len(comparison.rivals)} policies compared, it makes the largest of the clear changes, "
            "and the largest of several tends to be overstated."
        )
    for opposite in comparison.worse[-1:] if verb == "raises" else comparison.better[:1]:
        notes.append(f"The other way, {opposite.phrase} is estimated to {comparison.movement(opposite)}.")
    claim = (
        f"{leader.phrase} {verb} the outcome against {comparison.baseline}: "
        f"it is estimated to {comparison.movement(leader)}"
    )
    return verdict(f"{leader.short} {verb} the outcome", claim, notes, better=None)


def _unchanged(comparison: Comparison, leader: NamedPolicy) -> Finding:
    """No clear change, where the fit names no aim."""
    baseline, movement, count = comparison.baseline, comparison.movement(leader), len(comparison.reliable)
    if count == 1:
        return Finding(
            f"{leader.short} does not clearly raise or lower the outcome",
            f"{capitalised(leader.phrase)} does not clearly raise or lower the outcome against {baseline}: "
            f"it is estimated to {movement}.",
        )
    policies = f"the {count} policies" + (" that can be judged" if count < len(comparison.rivals) else "")
    return Finding(
        "no policy clearly raises or lowers the outcome",
        f"None of {policies} clearly raises or lowers the outcome against {baseline}.",
        (f"The one with the largest change, {leader.phrase}, is estimated to {movement}.",),
    )


def _better(comparison: Comparison, leader: NamedPolicy) -> Finding:
    notes = [_outcome_note(comparison, leader)]
    if len(comparison.rivals) > 1:
        notes.append(
            f"Of the {len(comparison.rivals)} policies compared, it has the best estimate of those clearly "
            "better. That does not show that it beats the others, and the best of several tends to be flattered."
        )
    claim = f"{leader.phrase} does better than {comparison.baseline}: it is estimated to {comparison.movement(leader)}"
    return verdict(f"{leader.short} does better than {comparison.against}", claim, notes, better=True)


def _not_better(comparison: Comparison, leader: NamedPolicy) -> Finding:
    baseline, movement, count = comparison.baseline, comparison.movement(leader), len(comparison.reliable)
    against = comparison.against
    if count == 1 and comparison.worse:
        return verdict(
            f"{leader.short} does worse than {against}",
            f"{leader.phrase} does worse than {baseline}: it is estimated to {movement}",
            (),
            better=False,
        )
    if count == 1:
        subject = capitalised(leader.phrase)
        return Finding(
            f"{leader.short} is not clearly better or worse than {against}",
            f"{subject} is not clearly better or worse than {baseline}: it is estimated to {movement}.",
        )
    policies = f"the {count} policies" + (" that can be judged" if count < len(comparison.rivals) else "")
    notes = [f"The one with the best estimate, {leader.phrase}, is estimated to {movement}."]
    if len(comparison.worse) == count:
        least = f"The least harmful, {leader.phrase}, is estimated to {movement}."
        return verdict(
            f"each policy judged does worse than {against}",
            f"each of {policies} does worse than {baseline}",
            [least],
            better=False,
        )
    return Finding(
        f"no policy is clearly better than {against}",
        f"None of {policies} is clearly better than {baseline}.",
        tuple(notes),
    )


def _method_notes(comparison: Comparison, leader: NamedPolicy) -> list[str]:
    notes, difference, joint = [], leader.result.difference, comparison.evaluation.no_effect_p_value
    if (
        difference.lower is not None
        and difference.upper is not None
        and leader not in comparison.better + comparison.worse
    ):
        if difference.lower < 0 < difference.upper:
            notes.append("The interval includes zero, so the data allow both a rise and a fall.")
        elif difference.lower * difference.upper > 0 and len(comparison.rivals) > 1:
            notes.append("Its own interval excludes zero, but with several policies tried that could be chance.")
    if comparison.outcome.direction_given and 0 < len(comparison.worse) < len(comparison.reliable):
        notes.append(f"Clearly worse: {counted(len(comparison.worse), 'policy', 'policies')}.")
    if joint is not None and len(comparison.rivals) > 1:
        notes.append(f"The test that no policy differs from {comparison.baseline}, either way, gives {p_value(joint)}.")
    if set_aside := len(comparison.rivals) - len(comparison.reliable):
        notes.append(f"Left out of this finding because of warnings: {counted(set_aside, 'policy', 'policies')}.")
    return notes


def _finding(comparison: Comparison) -> Finding:
    if reason := why_unreliable(comparison.evaluation.baseline_warnings):
        return Finding(
            "no policy can be reliably judged",
            f"No policy can be reliably compared with {comparison.baseline}, because {reason}.",
        )
    if not comparison.rivals:
        return _only_baseline(comparison)
    if (leader := comparison.leader) is None:
        return _none_reliable(comparison)
    if leader.result.difference.lower is None:
        verb = "improves on" if comparison.outcome.direction_given else "differs from"
        finding = Finding(
            "with no interval, no policy can be judged",
            f"With no valid interval, this evaluation cannot say whether any policy {verb} {comparison.baseline}.",
            (f"Against it, {leader.phrase} is estimated to {comparison.movement(leader)}, which may be chance.",),
        )
    elif not comparison.outcome.direction_given:
        finding = (_changed if comparison.better or comparison.worse else _unchanged)(comparison, leader)
    else:
        finding = (_better if comparison.better else _not_better)(comparison, leader)
    if reach := comparison.extrapolation(leader):
        size = comparison.outcome.change.size(Estimate(estimate=reach, std_error=reach, lower=None, upper=None))
        finding = replace(
            finding, sentence=f"{finding.sentence} A few people lack overlap, and could move this by {size}."
        )
    notes, asked, found = list(finding.notes), comparison.evaluation.sensitivity, leader.result.sensitivity
    notes += [robustness_sentence(found, asked, leader.result.difference)] if asked and found else []
    return replace(finding, notes=(*notes, *_method_notes(comparison, leader)))


def evaluation_finding(comparison: Comparison) -> Finding:
    finding = _finding(comparison)
    if any(warning.code == "target_outside_study" for warning in comparison.evaluation.warnings):
        sentence = f"{finding.sentence} The target holds people whom the study lacks, which puts this in doubt."
        finding = replace(finding, sentence=sentence, tone="unsure", is_doubted=True)
    return in_light_of_fit(finding, comparison.fit)
