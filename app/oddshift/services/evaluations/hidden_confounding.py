"""Each policy's bounds under hidden confounding, and the benchmarks that say what strength is plausible."""

from collections.abc import Sequence

from oddshift.estimation.columns import Frame
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.influence import policy_shift
from oddshift.estimation.moments import ScoreAccumulator
from oddshift.estimation.policies import Policy
from oddshift.estimation.sample import Sample
from oddshift.estimation.sensitivity import (
    Reweighting,
    Strength,
    benchmark_strength,
    bounds_from,
    sum_for_bounds,
)
from oddshift.estimation.summary import Evaluation
from oddshift.estimation.totals import RowScores
from oddshift.nuisance.crossfit import cross_fit
from oddshift.schemas.sensitivity import Benchmark, Sensitivity
from oddshift.services.evaluations.inputs import Inputs, as_valued, resolve_inputs
from oddshift.services.fits.opened import OpenFit, refittable
from oddshift.services.shared.progress import Progress


def _fitted_without(opened: OpenFit, names: list[str]) -> Sample:
    fit, seen = opened.fit, opened.fitted.sample.observations
    study = refittable(opened).study_to_refit([name for name in fit.covariates if name not in names])
    return Sample(seen, cross_fit(study, fit.folds, fit.repeats)[1])


def _benchmarks(opened: OpenFit, inputs: Inputs, names: list[str]) -> list[Benchmark]:
    """For each policy, how strong a confounder these covariates would be, had they been hidden."""
    plan, frame, full = inputs.plan, inputs.frame, inputs.sample
    (baseline, *policies), floor = plan.policies, plan.request.propensity_floor
    short = as_valued(_fitted_without(opened, names), opened, plan.request)
    found, without = (
        evaluate(each, frame, policies, baseline, floor=floor, simultaneous=False) for each in (full, short)
    )
    benchmarks = []
    for policy, before, after in zip(policies, found.results, without.results, strict=True):
        cf_y, cf_d = benchmark_strength(policy, baseline, frame, full, short, floor)
        change = after.difference.estimate - before.difference.estimate
        benchmarks.append(Benchmark(columns=names, cf_y=cf_y, cf_d=cf_d, change=change))
    return benchmarks


def sums_for_bounds(sample: Sample, frame: Frame, everyone: Sequence[Policy], floor: float) -> list[ScoreAccumulator]:
    """Each policy's, over these rows. `everyone` has the baseline first."""
    baseline, *policies = everyone

    def reweighting(policy: Policy) -> Reweighting:
        return Reweighting.of(policy, policy_shift(policy, frame, sample, floor), frame, sample, floor)

    changes, of_baseline = RowScores(sample, frame, baseline, "one_step", floor), reweighting(baseline)
    return [sum_for_bounds(changes(each), reweighting(each).squares(of_baseline, sample), sample) for each in policies]


def sums_if_asked(inputs: Inputs, sample: Sample) -> list[ScoreAccumulator]:
    if inputs.request.sensitivity is None:
        return []
    return sums_for_bounds(sample, inputs.frame, inputs.plan.policies, inputs.request.propensity_floor)


def sensitivities(
    opened: OpenFit, inputs: Inputs, sums: list[ScoreAccumulator], found: Evaluation, progress: Progress
) -> list[Sensitivity | None]:
    """Each policy's bounds, or None for each where the request does not ask for them.

    Benchmarks train models, so they are of the rows that the fit's own were trained on.
    """
    request, asked = inputs.request, inputs.request.sensitivity
    if asked is None:
        return [None] * len(found.results)
    by_set = []
    for index, names in enumerate(asked.benchmarks):
        progress(0.1 + 0.8 * index / len(asked.benchmarks), "benchmarks")
        of_sample = inputs if opened.sampled is opened else resolve_inputs(opened.sampled, inputs.plan)
        by_set.append(_benchmarks(opened.sampled, of_sample, names))

    strength, is_share = Strength(asked.cf_y, asked.cf_d, asked.rho), inputs.sample.observations.outcome_is_share
    results: list[Sensitivity | None] = []
    for index, (own, value) in enumerate(zip(sums, found.results, strict=True)):
        bounds = bounds_from(value.difference, own, is_share, strength, request.level)
        results.append(Sensitivity(**vars(bounds), benchmarks=[each[index] for each in by_set]))
    return results
