"""Diagnostics by period, and the warnings of a study over time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.panel import PanelSample
from oddshift.estimation.sample import Sample
from oddshift.notices import Notice
from oddshift.nuisance.checks.data import (
    FEW_ROWS,
    covariate_warnings,
    design_warnings,
    grouping_warnings,
    outcome_warnings,
)
from oddshift.nuisance.checks.diagnostics import CalibrationBin, calibration, diagnose, with_error
from oddshift.nuisance.checks.models import model_warnings
from oddshift.nuisance.checks.older_history import history_warnings
from oddshift.nuisance.checks.review import Findings
from oddshift.nuisance.crossfit import MIN_OBSERVED
from oddshift.nuisance.over_time.pooled import PanelStudy


@dataclass(frozen=True)
class PeriodDiagnostics:
    at_risk: int
    treated_share: float
    dropped_out: int
    events: int | None
    calibration: list[CalibrationBin]
    effective_sample_size: float


def _by_period(rows: PanelSample) -> Iterator[PeriodDiagnostics]:
    panel, seen = rows.panel, rows.sample.observations
    propensity, lost = over_repeats(rows.sample.nuisances.propensity), panel.is_lost(seen.outcome)
    arriving, of_outcomes = rows.end_weights(np.ones(len(seen)))
    sizes = rows.effective_sizes(np.where(panel.measured(seen.outcome)[panel.period], of_outcomes, arriving))
    for span, size in zip(panel.spans, sizes.tolist(), strict=True):
        own = seen[span]
        events = int((own.outcome == 1).sum()) if panel.kind == "event" else None
        bins = calibration(propensity[span], own)
        yield PeriodDiagnostics(len(own), own.mean(own.treated), int(lost[span].sum()), events, bins, size)


def _dropout_warnings(rows: PanelSample, periods: list[PeriodDiagnostics]) -> Iterator[Notice]:
    if lost := sum(period.dropped_out for period in periods):
        yield Notice(
            "dropout_weighted",
            f"{lost:,} of {rows.panel.subjects:,} subjects dropped out. Values are those had nobody done so, and "
            "assume that it was at random given what was seen until then, so include whatever predicts it.",
        )
    hopeless = np.unique(rows.panel.subject[over_repeats(rows.stays * rows.returns) <= 2.5 * MIN_OBSERVED])
    if (share := len(hopeless) / rows.panel.subjects) > 0.01:
        yield Notice(
            "outcome_rarely_observed",
            f"{share:.0%} of subjects are of a kind that almost never stays to the end, so their part of each value is "
            "extrapolated. Study fewer periods, or leave such subjects out.",
        )
    if len(periods) > 1 and periods[-1].at_risk < min(FEW_ROWS, rows.panel.subjects / 2):
        yield Notice(
            "few_at_risk",
            f"Only {periods[-1].at_risk} subjects reach the last period, so intervals there may be far too narrow. "
            "Set over_time.periods to end sooner.",
        )


def review_panel(over_time: PanelStudy, rows: PanelSample) -> tuple[Findings, list[PeriodDiagnostics], list[Notice]]:
    """The models are judged on the rows in which there was a choice of treatment, where those hold both arms."""
    study, periods = over_time.study, list(_by_period(rows))
    seen, free = study.observations, ~over_time.is_ruled()
    whole = Sample(seen, rows.sample.nuisances)
    if len(np.unique(seen.treated[free & ~np.isnan(seen.outcome)])) < 2:
        free[:] = True
    judged = diagnose(whole[free], {name: column[free] for name, column in study.covariates.items()})
    overall = (
        judged
        if free.all()
        else replace(diagnose(whole, {}), balance=judged.balance, residual_confounding=judged.residual_confounding)
    )
    warnings = [
        *covariate_warnings(over_time.asked.covariates, seen),
        *outcome_warnings(seen),
        *design_warnings(seen),
        *grouping_warnings(over_time.asked),
        *model_warnings(study, whole[free], judged),
        *history_warnings(over_time, whole, free),
        *_dropout_warnings(rows, periods),
    ]
    return Findings(with_error(overall, whole.nuisances.error, 1), []), periods, warnings
