"""Any job's report, as a page or as its figures."""

from oddshift.reports.audit_page import audit_parts
from oddshift.reports.effects_page import effects_parts
from oddshift.reports.evaluation_page import evaluation_parts
from oddshift.reports.fit_page import fit_parts
from oddshift.reports.optimization_page import optimization_parts
from oddshift.reports.page import Report
from oddshift.reports.subject import Subject
from oddshift.schemas.audits import Audit
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.diagnostics import BalanceWeighting
from oddshift.schemas.effects import Effects
from oddshift.schemas.evaluations import Evaluation
from oddshift.schemas.fits import Fit
from oddshift.schemas.optimizations import Optimization


def report_on(subject: Subject, weighting: BalanceWeighting = "overlap") -> Report:
    """`weighting` is that of the balance which a fit's report draws."""
    job, fit, dataset = subject.labelled.job, subject.labelled.fit, subject.labelled.dataset
    match job:
        case Fit():
            return fit_parts(fit, weighting)
        case Evaluation():
            return evaluation_parts(job, fit)
        case Optimization():
            return optimization_parts(job, fit, dataset)
        case Audit():
            return audit_parts(job, fit)
        case Effects():
            return effects_parts(job, fit, dataset)


def page_on(subject: Subject, weighting: BalanceWeighting = "overlap") -> str:
    return report_on(subject, weighting).page(subject)


def evaluation_report(evaluation: Evaluation, fit: Fit, dataset: Dataset) -> str:
    return page_on(Subject(evaluation, fit, dataset))


def fit_report(fit: Fit, dataset: Dataset) -> str:
    return page_on(Subject(fit, fit, dataset))


def optimization_report(optimization: Optimization, fit: Fit, dataset: Dataset) -> str:
    return page_on(Subject(optimization, fit, dataset))
