"""What each report opens with, as data."""

from oddshift.reports.audit_finding import audit_finding
from oddshift.reports.effects_finding import effects_finding
from oddshift.reports.evaluation_finding import Comparison, evaluation_finding
from oddshift.reports.finding import Finding
from oddshift.reports.fit_page import fit_finding
from oddshift.reports.numbers import SHARE
from oddshift.reports.optimization_finding import optimization_finding
from oddshift.reports.outcome import Outcome
from oddshift.reports.sampling import sampling_sentences
from oddshift.reports.subject import Subject
from oddshift.schemas import in_words
from oddshift.schemas.audits import Audit
from oddshift.schemas.effects import Effects
from oddshift.schemas.evaluations import Evaluation
from oddshift.schemas.fits import Fit


def _as_data(finding: Finding, outcome: Outcome) -> in_words.Finding:
    return in_words.Finding(
        headline=finding.headline,
        sentence=finding.sentence,
        notes=list(finding.notes),
        tone=finding.tone,
        outcome=in_words.OutcomeWords(phrase=outcome.phrase, title=outcome.title, is_share=outcome.value is SHARE),
    )


def _opening(subject: Subject) -> in_words.Finding:
    job, fit = subject.labelled.job, subject.labelled.fit
    if isinstance(job, Effects):
        return _as_data(effects_finding(job, fit), Outcome.of(fit))
    if isinstance(job, Fit):
        return _as_data(fit_finding(job), Outcome.of(job))
    if isinstance(job, Audit):
        return _as_data(
            audit_finding(job, fit), Outcome.of(fit).as_valued(bool(job.result and job.result.is_net_of_cost))
        )
    if isinstance(job, Evaluation):
        comparison = Comparison(job, fit)
        return _as_data(evaluation_finding(comparison), comparison.outcome)
    assert job.result is not None, "only an optimization that succeeded has a finding"
    return _as_data(optimization_finding(job, job.result, fit), Outcome.of(fit).as_valued(job.cost is not None))


def finding_of(subject: Subject) -> in_words.Finding:
    sampling = " ".join(sampling_sentences(subject.job, subject.fit))
    return _opening(subject).model_copy(update={"sampling": sampling or None})
