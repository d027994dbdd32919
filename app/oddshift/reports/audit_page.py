"""The report on an audit."""

from oddshift.reports.audit_finding import at_any_time, audit_finding
from oddshift.reports.labels import other_units
from oddshift.reports.numbers import AMOUNT, SHARE, Unit
from oddshift.reports.outcome import Outcome
from oddshift.reports.page import Report
from oddshift.reports.plots.canvas import Plot
from oddshift.reports.plots.forest import ForestRow, forest_plot
from oddshift.reports.text import capitalised, quoted
from oddshift.schemas.audits import Audit, AuditedConstraint, AuditRequest, AuditResult
from oddshift.schemas.fits import Fit

_SHOWN_DRIFT = 15


def _plot(result: AuditResult, outcome: Outcome) -> Plot | None:
    if result.delivered is None:
        return None
    rows = [ForestRow("Promised", result.promised)] if result.promised else []
    rows.append(ForestRow("Delivered", at_any_time(result.delivered), result.verdict == "invalid"))
    return forest_plot("delivered", rows, outcome.change, outcome.with_direction("Change in the outcome"))


def _constraint(found: AuditedConstraint, fit: Fit) -> tuple[str, Unit, AuditedConstraint]:
    if found.column is not None:
        return f"Change in {quoted(found.column)}", other_units(fit, found.column)[1], found
    return capitalised(found.type.replace("_", " ")), SHARE if found.is_share else AMOUNT, found


def audit_parts(audit: Audit, fit: Fit) -> Report:
    result = audit.result
    assert result is not None, "only an audit that succeeded has a report"
    outcome = Outcome.of(fit).as_valued(result.is_net_of_cost)
    parts = {
        "request": AuditRequest,
        "result": result,
        "outcome": outcome,
        "finding": audit_finding(audit, fit),
        "warnings": result.warnings,
        "at_any_time": at_any_time,
        "plot": _plot(result, outcome),
        "constraints": [_constraint(found, fit) for found in result.constraints],
        "shown_drift": _SHOWN_DRIFT,
    }
    return Report("audit.html", parts)
