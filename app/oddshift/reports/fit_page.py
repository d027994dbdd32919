"""The report on a fit: can its data and models carry an evaluation?"""

from collections import Counter

from oddshift.arm_words import words_for
from oddshift.reports.finding import Finding, confounded_columns, fit_concerns
from oddshift.reports.numbers import percent
from oddshift.reports.outcome import StudyWords, arms_of, result_of
from oddshift.reports.page import Report
from oddshift.reports.plots.diagnostics import BALANCED, WEIGHTED, balance_plot, calibration_plot, overlap_plot
from oddshift.reports.text import quoted
from oddshift.schemas.characteristics import STANDARDISED
from oddshift.schemas.diagnostics import Balance, BalanceWeighting
from oddshift.schemas.fits import Fit, FitRequest

_BALANCE_ROWS = 30
_SUPPLIED_CHANCES = ("known", "logged", "column", "arm_columns")


def _immovable(fit: Fit) -> str:
    """How many no multiplier can move, as a clause. An earlier release's fit over time counted rows, not people."""
    diagnostics = result_of(fit).diagnostics
    lack = words_for(len(arms_of(fit))).lack_overlap
    if diagnostics.immovable_subjects is not None:
        return f"{percent(diagnostics.immovable_subjects)} of people {lack}"
    return f"{percent(diagnostics.immovable_share)} of {StudyWords.of(fit).fitted} {lack}"


def _passed(fit: Fit, subject: str, notes: tuple[str, ...]) -> Finding:
    """Balance is only warned of beyond chance, so a small study may pass with rows outside the plot's limit."""
    balance = result_of(fit).diagnostics.balance
    outside = sum(abs(row.after or 0) > BALANCED for row in balance)
    sentence = f"{subject} raised no warning about overlap, calibration or balance."
    if not outside:
        return Finding("the fit passed its checks", sentence, notes, "good")
    return Finding(
        "the fit passed its checks, but has too few rows to show balance",
        f"{sentence} After weighting, {outside} of {len(balance)} differences between the arms are over the "
        f"customary {BALANCED}, though by no more than chance would give in a study of this size.",
        notes,
        "plain",
    )


def fit_finding(fit: Fit) -> Finding:
    study = result_of(fit)
    diagnostics, subject = study.diagnostics, f"The fit of {quoted(fit.outcome)} on {quoted(fit.treatment)}"
    whom = StudyWords.of(fit).fitted
    immovable, is_log = _immovable(fit), not diagnostics.calibration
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
        if diagnostics.immovable_subjects is not None:
            immovable = f"{percent(diagnostics.immovable_share)} of the choices of treatment were all but certain"
        return Finding(
            "the fit can value shifts in the odds, but not treat-all rules",
            f"{subject} can value shifts in the odds of treatment, but not treat-all rules: {immovable}.",
            notes,
        )
    if not fit.covariates and not fit.over_time and fit.propensity_model.type not in _SUPPLIED_CHANCES:
        return Finding(
            "the fit has no covariates, so balance could not be checked",
            f"{subject} is right only if everyone had the same chance of treatment. If the chance differed between "
            "groups, add them as covariates.",
            notes[:1],
            "plain",
        )
    return _passed(fit, subject, notes)


def _worst_balance(fit: Fit, weighting: BalanceWeighting) -> list[Balance]:
    def size(balance: Balance) -> float:
        after = balance.under(weighting)
        return abs(balance.before if after is None else after)

    return sorted(result_of(fit).diagnostics.balance, key=size, reverse=True)[:_BALANCE_ROWS]


def _weightings(fit: Fit) -> list[BalanceWeighting]:
    """An earlier release measured the first alone, and over time no other has a question that it suits."""
    has_others = any(row.after_everyone is not None for row in result_of(fit).diagnostics.balance)
    return ["overlap", "everyone", "treated"] if has_others and not fit.over_time else ["overlap"]


def fit_parts(fit: Fit, weighting: BalanceWeighting) -> Report:
    study, weightings = result_of(fit), _weightings(fit)
    diagnostics, weighting = study.diagnostics, weighting if weighting in weightings else "overlap"
    # A log has no propensity for any arm but the one taken, so there is nothing to draw.
    is_drawn = bool(diagnostics.calibration)
    balance = _worst_balance(fit, weighting) if is_drawn else []
    parts = {
        "request": FitRequest,
        "finding": fit_finding(fit),
        "warnings": study.warnings,
        "immovable": _immovable(fit),
        "overlap_plot": overlap_plot(diagnostics.overlap) if is_drawn else None,
        "calibration_plot": calibration_plot(diagnostics.calibration) if is_drawn else None,
        "balance": balance,
        "weightings": weightings,
        "shown_weighting": weightings.index(weighting),
        "balance_plots": [balance_plot(_worst_balance(fit, each), each) for each in weightings if balance],
        "weighted_headings": [WEIGHTED[each] for each in weightings],
        "STANDARDISED": STANDARDISED,
        "chosen": {
            "Treatment": Counter(models.propensity for models in diagnostics.models).most_common(),
            "Outcome": Counter(models.outcome for models in diagnostics.models).most_common(),
        },
    }
    return Report("fit.html", parts)
