"""Reports: each is one HTML page that runs no script and fetches nothing."""

from oddshift.reports.audit_page import audit_report
from oddshift.reports.evaluation_page import evaluation_report
from oddshift.reports.fit_page import fit_report
from oddshift.reports.optimization_page import optimization_report
from oddshift.reports.plots.curves import value_curve_svg

__all__ = ["audit_report", "evaluation_report", "fit_report", "optimization_report", "value_curve_svg"]
