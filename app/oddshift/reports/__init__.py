"""Reports: each is one HTML page that runs no script and fetches nothing. Its figures can also be had as files."""

from oddshift.reports.documents import evaluation_report, fit_report, optimization_report
from oddshift.reports.plots.curves import value_curve_svg

__all__ = ["evaluation_report", "fit_report", "optimization_report", "value_curve_svg"]
