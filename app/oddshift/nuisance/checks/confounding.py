"""Looks for confounding that the models have left in their out-of-fold residuals.

For a block of functions f, the sum over i ≠ j of f(Xᵢ)(Aᵢ − π̂ᵢ) · f(Xⱼ)(Yⱼ − μ̂ⱼ) / Σf², divided by n, estimates the
part of mean((π − π̂)(μ − μ̂)) that lies in the block. The same sum on the treatment's residual alone, times the effect,
estimates the part of the bias that comes from the propensity's squared error.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.columns import Floats, Frame, take
from oddshift.estimation.sample import Observations, Sample
from oddshift.nuisance.encoding import Encoded, Encoder, fit_encoder
from oddshift.nuisance.learners.dependence import Dependence
from oddshift.nuisance.learners.numerics import chi_square_z
from oddshift.nuisance.learners.scan import Family, Scan, bins
from oddshift.nuisance.model_error import contrast_error

_CHECKED_ROWS = 100_000
_CHECKED_CELLS = 3_000_000
# A bias of this many standard errors takes a 95% interval down to 91%.
_MATERIAL = 0.6
# In nats, beyond the logarithm of the number of blocks in a family.
_SURPRISE = 2.0
_MOST_FINDINGS = 3


@dataclass(frozen=True)
class Confounding:
    """`standard_errors` is the bias that these columns leave in a difference near δ = 1."""

    columns: list[str]
    standard_errors: float


def _cells(data: Encoded, axis: int) -> np.ndarray:
    return data.levels(axis) if data.is_category(axis) else bins(data, axis, 12)


def _ranked_axes(encoder: Encoder, data: Encoded, signals: list[Floats]) -> list[int]:
    """Those along which the signals vary most come first."""
    standard = [(signal - signal.mean()) / (signal.std() or 1) for signal in signals]

    def strength(axis: int) -> float:
        counts = np.bincount(cells := _cells(data, axis))
        statistics = np.array([(np.bincount(cells, s) ** 2 / np.maximum(counts, 1)).sum() for s in standard])
        return float(chi_square_z(statistics, np.count_nonzero(counts) - 1.0).max())

    return sorted(encoder.axes(), key=strength, reverse=True)


def _product_surprise(total: Floats, functions: Floats) -> Floats:
    """−log of Chernoff's bound on a sum of that many products of two independent standard normals."""
    size = np.abs(total) + 1e-9
    tilt = (np.sqrt(functions**2 + 4 * size**2) - functions) / (2 * size)
    return tilt * size + functions / 2 * np.log1p(-np.minimum(tilt**2, 1 - 1e-12))


def _square_surprise(excess: Floats, functions: Floats) -> Floats:
    """The same for a chi-square that exceeds its mean by `excess`."""
    excess = np.maximum(excess, 0)
    return (excess - functions * np.log1p(excess / np.maximum(functions, 1))) / 2


def _inflations(data: Encoded, axes: list[int], residual: Floats, sample: Sample, clustered: bool) -> dict[int, float]:
    """How far clusters widen the sums of a residual along each axis."""
    if not clustered or sample.observations.clusters is None:
        return dict.fromkeys(axes, 1.0)
    dependence = Dependence(sample.observations.clusters)
    dependence.observe(residual)
    lines = (np.cos(_cells(data, axis)[None] / 2) for axis in axes)
    return {axis: float(dependence.of_columns(line)[0]) for axis, line in zip(axes, lines, strict=True)}


def _biases(
    family: Family, sums: tuple[Floats, ...], inflation: Floats, effect: float, looks: int
) -> Iterator[tuple[tuple[int, ...], float]]:
    """The blocks that stand out, each with n times its part of the bias."""
    of_treatment, of_outcome, own, treatment_spread, outcome_spread, norms = sums
    seen = (treatment_spread > 1e-9 * treatment_spread.max(initial=0)) & (norms > 1e-9)
    scale = seen / np.maximum(norms, 1e-9)
    functions, least = family.total(seen), np.log(looks * len(family.axes)) + _SURPRISE

    def standardised(total: Floats, variances: Floats) -> Floats:
        return total * np.sqrt(functions / np.maximum(family.total(variances * scale**2), 1e-300))

    product = family.total((of_treatment * of_outcome - own) * scale)
    widened = standardised(product, treatment_spread * outcome_spread + own**2) / np.sqrt(inflation.prod(axis=0))
    square = family.total((of_treatment**2 - treatment_spread * inflation[0, family.block]) * scale)
    by_product = _product_surprise(widened, functions) > least
    by_square = _square_surprise(standardised(square, treatment_spread**2) / inflation[0], functions) > least
    for index in np.flatnonzero(by_product | by_square):
        yield family.axes[index], float(product[index] + effect * max(square[index], 0))


def _by_cluster(sample: Sample, covariates: Frame) -> tuple[Sample, Frame]:
    """Where clusters were treated whole, one row stands for each, with its weight and its mean residual."""
    seen = sample.observations
    if seen.clusters is None:
        return sample, covariates
    _, first, units = np.unique(seen.clusters, return_index=True, return_inverse=True)
    if (seen.treated != seen.treated[first][units]).any():
        return sample, covariates
    mass = np.bincount(units, seen.shares).astype(float)
    residual = np.bincount(units, seen.shares * over_repeats(sample.residual)) / mass
    nuisances, treated = replace(sample.nuisances[first], observed=None), seen.treated[first]
    outcome = over_repeats(np.where(treated == 1, nuisances.mu1, nuisances.mu0)) + residual
    return Sample(Observations(treated, outcome, mass), nuisances), take(covariates, first)


def residual_confounding(
    sample: Sample, covariates: Frame, clustered_folds: bool = True, looks: int = 1
) -> list[Confounding]:
    """The worst findings, if any could move a difference by a good part of its standard error.

    `looks` is how many such searches one fit gets.
    """
    if not covariates or np.isnan(sample.observations.outcome).all():
        return []
    if clustered_folds:
        sample, covariates = _by_cluster(sample, covariates)
    seen, errors = sample.observations, over_repeats(sample.observations.treated - sample.nuisances.propensity)
    standard_error = contrast_error(sample)
    if standard_error <= 1e-9 * np.nanstd(seen.outcome) or np.nanmin(seen.outcome) == np.nanmax(seen.outcome):
        return []
    effect = seen.mean(errors**2 * over_repeats(sample.effect)) / seen.mean(errors**2) / standard_error

    rows = np.arange(len(sample))
    if len(rows) > (most := min(_CHECKED_ROWS, _CHECKED_CELLS // len(covariates))):
        rows = np.sort(np.random.default_rng(0).choice(len(rows), most, replace=False))
    sample, frame = sample[rows], take(covariates, rows)
    encoder = fit_encoder(frame)
    data, weights = encoder.encode(frame, len(rows)), len(rows) * sample.observations.shares
    of_treatment, of_outcome = weights * errors[rows], weights * over_repeats(sample.residual) / standard_error
    predictions = [over_repeats(sample.nuisances.propensity), over_repeats(sample.nuisances.mu0)]
    axes = _ranked_axes(encoder, data, [*predictions, of_treatment, of_outcome])
    scan = Scan(encoder, data, axes)
    # A few rows in a cell can all have small residuals, so their own squares are a poor guide to its variance.
    spreads = [(values**2 + weights**2 * np.mean((values / weights) ** 2)) / 2 for values in (of_treatment, of_outcome)]
    summed = [of_treatment, of_outcome, of_treatment * of_outcome, *spreads, weights]
    with ThreadPoolExecutor(2) as pool:
        sums = zip(*pool.map(scan.sums, summed, [False, False, True, True, True, True]), strict=True)
    by_axis = [_inflations(data, axes, values, sample, clustered_folds) for values in (of_treatment, of_outcome)]

    found: dict[frozenset[str], float] = {}
    for family, of_family in zip(scan.families, sums, strict=True):
        if family.axes:
            inflation = np.array([[max(of[axis] for axis in block) for block in family.axes] for of in by_axis])
            for block, total in _biases(family, of_family, inflation, effect, looks):
                names = frozenset(map(encoder.name, block))
                found[names] = max(found.get(names, 0.0), total / len(rows), key=abs)
    worst = sorted(found.items(), key=lambda item: -abs(item[1]))[:_MOST_FINDINGS]
    return [
        Confounding([name for name in covariates if name in names], bias)
        for names, bias in worst
        if abs(bias) > max(_MATERIAL, abs(worst[0][1]) / 3)
    ]
