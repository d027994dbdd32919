"""Puts the methods paragraph together: the study, the analysis, the warnings and the software."""

import re
from collections.abc import Iterator

from oddshift import __version__
from oddshift.reports.labels import named_policies
from oddshift.reports.methods import analyses
from oddshift.reports.methods.sources import Citations, Source
from oddshift.reports.methods.study import correction_sentences, names, study_sentences
from oddshift.reports.outcome import result_of
from oddshift.reports.sampling import sampling_sentences
from oddshift.reports.subject import ReportedJob, Subject
from oddshift.reports.text import plain
from oddshift.schemas.audits import Audit
from oddshift.schemas.common import Notice
from oddshift.schemas.effects import Effects
from oddshift.schemas.evaluations import Evaluation
from oddshift.schemas.fits import Fit
from oddshift.schemas.optimizations import Optimization

_END_OF_SENTENCE = re.compile(r"\.\s+(?=[A-Z])")
_WARNINGS_OF_A_KIND = 5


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
    if fit.other_outcomes and not isinstance(job, Effects | Audit):
        yield f"We analysed {names(fit.other_outcomes)} in the same way."
    if not isinstance(job, Fit | Audit) and getattr(job, "estimator", "one_step") == "one_step":
        yield from correction_sentences(fit)


def _warnings_of(job: ReportedJob) -> list[tuple[str, Notice]]:
    """Each with the name of the policy that it is about, if any."""
    if isinstance(job, Evaluation):
        of_policies = [(f"{each.label}: ", warning) for each in named_policies(job) for warning in each.result.warnings]
        return [*(("", warning) for warning in job.warnings), *of_policies]
    assert job.result is not None
    return [("", warning) for warning in job.result.warnings]


def _warnings(job: ReportedJob) -> str:
    """A message's first sentence says what is wrong, and the rest what to do."""
    by_code: dict[str, list[str]] = {}
    for about, warning in _warnings_of(job):
        fault = _END_OF_SENTENCE.split(warning.message)[0].removesuffix(".")
        by_code.setdefault(warning.code, []).append(plain(about + fault))
    sentences = []
    for code, faults in by_code.items():
        more = len(faults) - _WARNINGS_OF_A_KIND
        shown = [*faults[:_WARNINGS_OF_A_KIND], f"There were {more} more such warnings"] if more > 1 else faults
        sentences += [f"{fault} [{code}]." for fault in shown]
    if not sentences:
        return "The software's checks raised no warnings about the results."
    return " ".join(["The software's checks warned as follows.", *sentences])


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
    sentences = [
        *study_sentences(fit, subject.labelled.dataset, cite),
        *_analysis(job, fit, cite),
        *sampling_sentences(job, fit),
        _software(fit),
        _warnings(job),
    ]
    references = ["", "References", *cite.references()] if cite.references() else []
    return "\n".join([" ".join(sentences), *references, ""])
