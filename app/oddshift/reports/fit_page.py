"""The report on a fit: can its data and models carry an evaluation?"""

from collections import Counter

from oddshift.reports.finding import Finding, confounded_columns, fit_concerns
from oddshift.reports.numbers import percent
from oddshift.reports.outcome import arms_of, result_of
from oddshift.reports.page import render
from oddshift.reports.plots.diagnostics import balance_plot, calibration_plot, overlap_plot
from oddshift.reports.text import quoted
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.fits import Fit, FitRequest

_BALANCE_ROWS = 30


def _finding(fit: Fit) -> Finding:
    study = result_of(fit)
    diagnostics, subject = study.diagnostics, f"The fit of {quoted(fit.outcome)} on {quoted(fit.treatment)}"
    whom = "rows" if fit.over_time else "people"
    lack = "almost never get some arm" if arms_of(fit) else "are almost never or almost always treated"
    immovable, is_log = (
        f"{percent(diagnostics.immovable_share)} of {whom} {lack}",
        not diagnostics.calibration,
    )
    notes = (
        f"It uses {study.rows_used:,} rows, and {percent(diagnostics.treated_share)} of {whom} were treated.",
        "No check can show that every confounder was measured.",
    )
    if concerns := fit_concerns(fit):
        places = {"residual_confounding": f" in {confounded_columns(fit)}"} if diagnostics.residual_confounding else {}
        names = ", ".join(code.replace("_", " ") + places.get(code, "") for code in concerns)
        return Finding(
            "the fit has warnings to settle first",
            f"{subject} has warnings to settle before its results are relied on: {names}.",
            notes,
        )
    if is_log:
        reach = f", but {immovable}" if diagnostics.immovable_share else ""
        return Finding(
            "the fit can value other choices among the logged actions",
            f"{subject} can value other ways of choosing among the logged actions{reach}.",
            notes[:1],
        )
    if any(warning.code == "immovable_rows" for warning in study.warnings):
        return Finding(
            "the fit can value shifts in the odds, but not treat-all rules",
            f"{subject} can value shifts in the odds of treatment, but not treat-all rules: {immovable}.",
            notes,
        )
    return Finding(
        "the fit passed its checks",
        f"{subject} raised no warning about overlap, calibration or balance.",
        notes,
        "good",
    )


def fit_report(fit: Fit, dataset: Dataset) -> str:
    study = result_of(fit)
    diagnostics = study.diagnostics
    ranked = sorted(diagnostics.balance, key=lambda b: abs(b.before if b.after is None else b.after), reverse=True)
    losses = diagnostics.losses
    of_outcome = [(f"Outcome on {quoted(own.arm)}", own.outcome_loss) for own in diagnostics.arms]
    of_outcome = of_outcome or [("Outcome if untreated", losses.control), ("Outcome if treated", losses.treated)]
    parts = {
        "losses": [("Treatment", losses.propensity), *of_outcome],
        "resource": fit,
        "request": FitRequest,
        "finding": _finding(fit),
        "warnings": study.warnings,
        "overlap_plot": overlap_plot(diagnostics.overlap),
        "calibration_plot": calibration_plot(diagnostics.calibration) if diagnostics.calibration else None,
        "balance": ranked[:_BALANCE_ROWS],
        "balance_plot": balance_plot(ranked[:_BALANCE_ROWS]) if ranked else None,
        "chosen": {
            "Treatment": Counter(models.propensity for models in diagnostics.models).most_common(),
            "Outcome": Counter(models.outcome for models in diagnostics.models).most_common(),
        },
    }
    return render("fit.html", fit, dataset, parts)
