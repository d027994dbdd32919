"""Each policy's bounds under hidden confounding, and the benchmarks that say what strength is plausible."""

from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.influence import policy_shift
from oddshift.estimation.policies import Policy
from oddshift.estimation.sample import Sample
from oddshift.estimation.sensitivity import Reweighting, Strength, benchmark_strength, bound_difference
from oddshift.estimation.summary import Evaluation
from oddshift.estimation.totals import RowScores
from oddshift.nuisance.crossfit import cross_fit
from oddshift.schemas.sensitivity import Benchmark, Sensitivity
from oddshift.services.evaluations.inputs import Inputs, as_valued
from oddshift.services.fits.opened import OpenFit, refittable
from oddshift.services.shared.progress import Progress


def _fitted_without(opened: OpenFit, names: list[str]) -> Sample:
    fit, seen = opened.fit, opened.fitted.sample.observations
    study = refittable(opened).study_to_refit([name for name in fit.covariates if name not in names])
    return Sample(seen, cross_fit(study, fit.folds, fit.repeats)[1])


def _benchmarks(opened: OpenFit, inputs: Inputs, full: Sample, found: Evaluation, names: list[str]) -> list[Benchmark]:
    """For each policy, how strong a confounder these covariates would be, had they been hidden."""
    plan, frame = inputs.plan, inputs.frame
    (baseline, *policies), floor = plan.policies, plan.request.propensity_floor
    short = as_valued(_fitted_without(opened, names), opened, plan.request)
    without = evaluate(short, frame, policies, baseline, floor=floor, simultaneous=False).results
    benchmarks = []
    for policy, before, after in zip(policies, found.results, without, strict=True):
        cf_y, cf_d = benchmark_strength(policy, baseline, frame, full, short, floor)
        change = after.difference.estimate - before.difference.estimate
        benchmarks.append(Benchmark(columns=names, cf_y=cf_y, cf_d=cf_d, change=change))
    return benchmarks


def sensitivities(
    opened: OpenFit, inputs: Inputs, sample: Sample, found: Evaluation, progress: Progress
) -> list[Sensitivity | None]:
    """Each policy's bounds, or None for each where the request does not ask for them."""
    request, frame = inputs.request, inputs.frame
    asked, floor = request.sensitivity, request.propensity_floor
    baseline, *policies = inputs.plan.policies
    if asked is None:
        return [None] * len(policies)
    by_set = []
    for index, names in enumerate(asked.benchmarks):
        progress(0.1 + 0.8 * index / len(asked.benchmarks), "benchmarks")
        by_set.append(_benchmarks(opened, inputs, sample, found, names))

    def reweighting(policy: Policy) -> Reweighting:
        return Reweighting.of(policy, policy_shift(policy, frame, sample, floor), frame, sample, floor)

    changes, of_baseline = RowScores(sample, frame, baseline, "one_step", floor), reweighting(baseline)
    strength = Strength(asked.cf_y, asked.cf_d, asked.rho)
    results: list[Sensitivity | None] = []
    for index, (policy, value) in enumerate(zip(policies, found.results, strict=True)):
        squares = reweighting(policy).squares(of_baseline, sample)
        bounds = bound_difference(value.difference, changes(policy), squares, sample, strength, request.level)
        results.append(Sensitivity(**vars(bounds), benchmarks=[each[index] for each in by_set]))
    return results
