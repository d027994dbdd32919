"""Puts the methods paragraph together: the study, the analysis, the warnings and the software."""

import re
from collections.abc import Iterator

from oddshift import __version__
from oddshift.reports.methods import analyses
from oddshift.reports.methods.sources import Citations, Source
from oddshift.reports.methods.study import correction_sentences, study_sentences
from oddshift.reports.outcome import result_of
from oddshift.reports.subject import ReportedJob, Subject
from oddshift.reports.text import plain
from oddshift.schemas.audits import Audit
from oddshift.schemas.common import Notice
from oddshift.schemas.effects import Effects
from oddshift.schemas.evaluations import Evaluation
from oddshift.schemas.fits import Fit
from oddshift.schemas.optimizations import Optimization

_END_OF_SENTENCE = re.compile(r"\.\s+(?=[A-Z])")
# The sentences on the rows and the design have said what these do.
_SAID_ALREADY = {
    "dropout_weighted",
    "missing_outcome_weighted",
    "missing_treatment",
    "other_arms_dropped",
    "zero_weights",
}


def _analysis(job: ReportedJob, fit: Fit, cite: Citations) -> Iterator[str]:
    match job:
        case Fit() if result_of(fit).diagnostics.balance:
            yield f"We compared standardised differences under overlap weights {cite(Source.OVERLAP_WEIGHTS)}."
        case Evaluation():
            yield from analyses.evaluation_sentences(job, fit, cite)
        case Optimization():
            yield from analyses.optimization_sentences(job, fit, cite)
        case Effects():
            yield from analyses.effects_sentences(job, fit, cite)
        case Audit():
            yield from analyses.audit_sentences(job, cite)
    if not isinstance(job, Fit | Audit) and getattr(job, "estimator", "one_step") == "one_step":
        yield from correction_sentences(fit)


def _warnings_of(job: ReportedJob) -> list[Notice]:
    if isinstance(job, Evaluation):
        return [*job.warnings, *(warning for result in job.results for warning in result.warnings)]
    assert job.result is not None
    return job.result.warnings


def _warnings(job: ReportedJob) -> str:
    """A message's first sentence says what is wrong, and the rest what to do."""
    first: dict[str, str] = {}
    for warning in _warnings_of(job):
        if warning.code not in _SAID_ALREADY:
            first.setdefault(warning.code, plain(_END_OF_SENTENCE.split(warning.message)[0].removesuffix(".")))
    if not first:
        return "The software's checks raised no warnings about the results."
    return "The software's checks warned as follows. " + " ".join(f"{text} [{code}]." for code, text in first.items())


def _software(fit: Fit) -> str:
    fitted_with = result_of(fit).version
    if fitted_with == __version__:
        return f"We used Oddshift {__version__}, with the seed {fit.seed}."
    earlier = f"Oddshift {fitted_with}" if fitted_with else "an earlier release of Oddshift"
    return (
        f"The models were fitted by {earlier} with the seed {fit.seed}, and this text is from Oddshift {__version__}."
    )


def methods_of(subject: Subject) -> str:
    """One paragraph and then, after a blank line, a line for each reference."""
    job, fit, cite = subject.labelled.job, subject.labelled.fit, Citations()
    sentences = [*study_sentences(fit, cite), *_analysis(job, fit, cite), _software(fit), _warnings(job)]
    references = ["", "References", *cite.references()] if cite.references() else []
    return "\n".join([" ".join(sentences), *references, ""])
