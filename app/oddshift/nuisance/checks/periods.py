"""Diagnostics by period, and the warnings of a study over time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.columns import Bools, take
from oddshift.estimation.panel import PanelSample
from oddshift.estimation.sample import Sample
from oddshift.notices import Notice, Remedy
from oddshift.nuisance.checks.data import (
    FEW_ROWS,
    covariate_warnings,
    design_warnings,
    grouping_warnings,
)
from oddshift.nuisance.checks.diagnostics import CalibrationBin, calibration, diagnose, outcome_loss, with_error
from oddshift.nuisance.checks.found_bias import with_found_bias
from oddshift.nuisance.checks.in_sample import in_sample_warnings
from oddshift.nuisance.checks.models import model_warnings, thin_level_warnings
from oddshift.nuisance.checks.older_history import history_warnings
from oddshift.nuisance.checks.outcomes import outcome_warnings
from oddshift.nuisance.checks.review import FitDiagnostics
from oddshift.nuisance.crossfit import MIN_OBSERVED
from oddshift.nuisance.over_time.choice import contradicted_after
from oddshift.nuisance.over_time.pooled import PanelStudy
from oddshift.nuisance.settings import Supplied


@dataclass(frozen=True)
class PeriodDiagnostics:
    at_risk: int
    treated_share: float
    dropped_out: int
    events: int | None
    calibration: list[CalibrationBin]
    effective_sample_size: float
    has_treatment: bool
    with_choice: int
    competing_events: int | None


def _by_period(rows: PanelSample, free: Bools) -> Iterator[PeriodDiagnostics]:
    panel, seen = rows.panel, rows.sample.observations
    propensity, lost = over_repeats(rows.sample.nuisances.propensity), panel.is_lost(seen.outcome)
    arriving, of_outcomes = rows.end_weights(np.ones(len(seen)))
    sizes = rows.effective_sizes(np.where(panel.measured(seen.outcome)[panel.period], of_outcomes, arriving))
    treated = seen.treated * panel.decided
    for span, size, has_treatment in zip(panel.spans, sizes.tolist(), panel.has_treatment.tolist(), strict=True):
        own, decided = seen[span], panel.decided[span]
        yield PeriodDiagnostics(
            at_risk=len(own),
            treated_share=own.mean(treated[span]),
            dropped_out=int(lost[span].sum()),
            events=int((own.outcome == 1).sum()) if panel.outcome.is_risk else None,
            calibration=calibration(propensity[span][decided], own[decided]) if has_treatment else [],
            effective_sample_size=size,
            has_treatment=has_treatment,
            with_choice=int(free[span].sum()),
            competing_events=None if panel.competing is None else int(panel.competing[span].sum()),
        )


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
            Remedy("/over_time/periods"),
        )


def _stated_chance_warnings(over_time: PanelStudy, free: Bools) -> Iterator[Notice]:
    panel, treated, model = over_time.panel, over_time.study.observations.treated, over_time.study.propensity
    if not isinstance(model, Supplied):
        return
    stated = model.columns[0]
    if overruled := int((panel.decided & ~free & (stated != treated)).sum()):
        yield Notice(
            "treatment_fixed",
            f"In {overruled:,} rows the treatment follows from the period or the last treatment without exception, so "
            f"the stated chance was applied only to the other {int(free.sum()):,}.",
        )
    if contradiction := contradicted_after(panel, treated, stated):
        yield Notice(
            "miscalibrated_propensity",
            f"Against the supplied propensity, {contradiction}, which biases the values. It must be each period's "
            "chance given the last treatment. Or leave out propensity_model.",
        )


def _immovable_subjects(rows: PanelSample, free: Bools) -> float:
    is_movable = free & ~rows.sample.lacks_overlap().any(axis=0)
    return rows.subjects.mean(np.bincount(rows.panel.subject, is_movable) == 0)


def review_panel(
    over_time: PanelStudy, rows: PanelSample
) -> tuple[FitDiagnostics, list[PeriodDiagnostics], list[Notice]]:
    """The propensity is judged on the rows in which there was a choice of treatment, where those hold both arms."""
    study, panel, seen = over_time.study, over_time.panel, over_time.study.observations
    whole, free = Sample(seen, rows.sample.nuisances), ~over_time.is_ruled()
    judged = free if len(np.unique(seen.treated[free])) == 2 else panel.decided
    of_choices = diagnose(whole[judged], take(study.covariates, judged))
    of_outcomes = {name: outcome_loss(whole, seen.treated == arm) for arm, name in enumerate(("control", "treated"))}
    of_choices = replace(of_choices, losses=of_choices.losses | of_outcomes)
    periods, immovable = list(_by_period(rows, free)), _immovable_subjects(rows, free)
    codes = whole.nuisances.error.thin_columns if whole.nuisances.error else ()
    warnings = [
        *covariate_warnings(take(over_time.asked.covariates, panel.decided), seen[panel.decided], codes),
        *outcome_warnings(seen),
        *design_warnings(seen),
        *grouping_warnings(over_time.asked),
        *model_warnings(study, whole[judged], of_choices),
        *thin_level_warnings(whole),
        *_stated_chance_warnings(over_time, free),
        *in_sample_warnings(study, whole),
        *history_warnings(over_time, whole, judged),
        *_dropout_warnings(rows, periods),
    ]
    error = with_found_bias(study, whole[judged], {1: of_choices.residual_confounding})
    overall = replace(
        with_error(of_choices, error, 1),
        treated_share=seen[panel.decided].mean(seen.treated[panel.decided]),
        immovable_subjects=immovable,
    )
    return FitDiagnostics(overall, [], error), periods, warnings
