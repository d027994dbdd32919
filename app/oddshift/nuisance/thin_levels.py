"""The models' errors over a column whose levels have too few rows to be learned, such as diagnosis codes.

No model can learn the effect of a level that it saw once. But two people who share a level share its effects, so the
products of their residuals measure how much the levels' effects vary, and how they go together in the treatment and
the outcome. Levels that were seen once are taken to be like those that were seen a few times.

Let r and s be a row's residuals of treatment and outcome, and r̃ and s̃ the same with its level hidden from the models.
The mean product of the two models' errors, over the rows of thin levels, is then

    mean(r s − r̃ s̃) + mean over pairs i ≠ j in one level of r̃ᵢ s̃ⱼ

and the propensity's mean squared error is the same with r in place of s.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.columns import Bools, Categories, Column, Floats, Ints
from oddshift.estimation.sample import Nuisances, Sample
from oddshift.nuisance.arm_models import arm_models
from oddshift.nuisance.fold_model import FoldModel, Predictions, predict
from oddshift.nuisance.study import Study

# Tuned: with more people than this, a level's effect is learned well enough for the usual correction.
_THIN = 8
# Tuned: levels with up to this many people show what a thin one is like.
_TELLING = 30
# Chosen: fewer thin rows than this share could not bias much, and fewer repeated levels than this could not show it.
_LEAST_SHARE, _LEAST_LEVELS = 0.05, 20
# Guard: with fewer of the thin rows in a repeated level than this, the column is an id, and its repeats are copies.
_LEAST_REPEATED = 0.2
# Tuned: a column of numbers may hold codes, but seldom does. So its residuals must first show this z-score.
_NUMBER_Z = 4
# Chosen: levels that each lie in one cluster are compared within it if this share of their rows sit beside another arm.
_MIXED = 0.25
# Tuned: the z-score that shows by itself that levels matter, and the one that does in both treatment and outcome.
_CLEAR_Z, _JOINT_Z = 2.75, 1.75
# Chosen: two columns are one, as a code and its name are, if this share of the pairs in one are pairs in the other.
_NESTED = 0.5
# Budget: the rows that show whether a number's values repeat.
_PROBED_ROWS = 20_000


@dataclass(frozen=True)
class ThinError:
    """For one arm against the rest, as means over all rows, of which a `share` are in thin levels.

    `square` is the propensity's squared error, and `product` its error times the outcome model's, which has the
    standard error `product_error`.
    """

    share: float = 0.0
    square: float = 0.0
    product: float = 0.0
    product_error: float = 0.0
    columns: tuple[str, ...] = ()

    def __add__(self, other: "ThinError") -> "ThinError":
        return ThinError(
            max(self.share, other.share),
            self.square + other.square,
            self.product + other.product,
            float(np.hypot(self.product_error, other.product_error)),
            self.columns + other.columns,
        )


def _crossed(one: Ints, other: Ints) -> Ints:
    return np.unique(one.astype(np.int64) * (int(other.max()) + 1) + other, return_inverse=True)[1]


def _repeated_rows(groups: Ints) -> Bools:
    return np.bincount(groups)[groups] > 1


def _is_adjusted_within_clusters(level: Ints, study: Study) -> bool:
    """Whether a covariate names the user's clusters, which hold several arms. No model has then seen a row's level."""
    seen = study.for_training
    if seen.clusters is None or seen.cluster_name != "cluster" or study.has_copies:
        return False
    in_several_clusters = np.bincount(level[np.unique(_crossed(level, seen.clusters), return_index=True)[1]]) > 1
    has_several_arms = np.bincount(level[np.unique(_crossed(level, seen.taken), return_index=True)[1]]) > 1
    repeated = level[_repeated_rows(level)]
    return not in_several_clusters[1:].any() and has_several_arms[repeated].sum() > _MIXED * len(repeated)


class _Levels:
    """One column's rows, gathered into units. The rows of a cluster share more than their level, so they are one.

    `of_row` is each row's level, with 0 for a blank.
    """

    def __init__(self, of_row: Ints, study: Study) -> None:
        seen, is_within = study.for_training, _is_adjusted_within_clusters(of_row, study)
        self.of_row = of_row
        self._unit = np.arange(len(seen)) if seen.clusters is None or is_within else _crossed(of_row, seen.clusters)
        self._unit_rows = np.bincount(self._unit)
        self._of_unit = np.zeros(len(self._unit_rows), dtype=np.intp)
        self._of_unit[self._unit] = of_row
        self._units = np.bincount(self._of_unit)
        people = self._units if seen.counts is None else np.bincount(of_row, seen.counts)
        is_level = np.arange(len(people)) > 0
        self.is_thin: Bools = (is_level & ((people <= _THIN) | is_within))[of_row]
        self._is_telling = is_level & (self._units > 1) & ((people <= _TELLING) | is_within)
        self.can_be_measured = (
            seen.mean(self.is_thin) >= _LEAST_SHARE
            and self._is_telling.sum() >= _LEAST_LEVELS
            and self._is_telling[of_row].sum() >= _LEAST_REPEATED * self.is_thin.sum()
        )

    def shared(self, one: Floats, other: Floats) -> tuple[float, float]:
        """The covariance of two residuals between different units of a level, and its standard error."""
        by_unit = [np.bincount(self._unit, values) / self._unit_rows for values in (one, other)]
        one, other = (values - values.mean() for values in by_unit)
        sums = [np.bincount(self._of_unit, values)[self._is_telling] for values in (one, other, one * other)]
        units = self._units[self._is_telling]
        by_level = (sums[0] * sums[1] - sums[2]) / (units - 1)
        mean = by_level.sum() / units.sum()
        return float(mean), float(np.linalg.norm(by_level - mean * units) / units.sum())

    def is_nested_with(self, other: "_Levels") -> bool:
        def pairs(groups: Ints) -> float:
            sizes = np.bincount(groups[self.is_thin | other.is_thin])
            return float(sizes @ (sizes - 1.0))

        return pairs(_crossed(self.of_row, other.of_row)) > _NESTED * min(pairs(self.of_row), pairs(other.of_row))


def _unseen(column: Column) -> Column:
    """A number is moved just enough to be another value, so that it keeps any effect that it has as an amount."""
    if isinstance(column, Categories):
        return Categories(np.zeros(len(column), dtype=np.int32), ("\0",))
    return column + np.diff(np.unique(column[~np.isnan(column)])).min() / 2


def _with_level_hidden(study: Study, models: Sequence[FoldModel], folds: Ints, name: str, sample: Sample) -> Sample:
    """The out-of-fold predictions, had every row a level that no model has seen."""
    hidden = replace(study, covariates={**study.covariates, name: _unseen(study.covariates[name])})
    array = np.empty((2 * sample.observations.arms, 1, len(folds)))
    for fold, model in enumerate(models):
        array[:, 0, folds == fold] = predict(hidden, model, np.flatnonzero(folds == fold))
    found = Predictions.within(array)
    return Sample(sample.observations, Nuisances.of_arms(found.propensities, found.means, sample.nuisances.observed))


def _residuals(view: Sample) -> tuple[Floats, Floats]:
    return over_repeats(view.observations.treated - view.nuisances.propensity), over_repeats(view.residual)


def _shared_residuals(levels: _Levels, view: Sample) -> list[tuple[float, float]]:
    """What the rows of a level share in the treatment, in the outcome, and between the two."""
    treatment, outcome = _residuals(view)
    return [levels.shared(*pair) for pair in ((treatment, treatment), (outcome, outcome), (treatment, outcome))]


def _error_over(levels: _Levels, fitted: Sample, hidden: Sample) -> ThinError:
    """Both samples have two arms. Nothing is measured unless the levels are seen to matter."""
    seen = fitted.observations
    (treatment, outcome), (plain_treatment, plain_outcome) = _residuals(fitted), _residuals(hidden)
    shared = _shared_residuals(levels, hidden)
    treatment_z, outcome_z, product_z = (mean / (error or np.inf) for mean, error in shared)
    (level_variance, _), _, (level_covariance, covariance_error) = shared

    confounds = abs(product_z) > _CLEAR_Z or min(treatment_z, outcome_z) > _JOINT_Z
    if not confounds and treatment_z < _CLEAR_Z:
        return ThinError()
    square = seen.mean(levels.is_thin * (treatment**2 - plain_treatment**2 + level_variance))
    share = seen.mean(levels.is_thin)
    if not confounds:
        return ThinError(share, max(square, 0))
    product = seen.mean(levels.is_thin * (treatment * outcome - plain_treatment * plain_outcome + level_covariance))
    return ThinError(share, max(square, 0), product, share * covariance_error)


def _acts_as_codes(levels: _Levels, sample: Sample) -> bool:
    views = arm_models(sample.observations.arms).comparisons(sample)
    return any(abs(mean) > _NUMBER_Z * error for _, view in views for mean, error in _shared_residuals(levels, view))


def _could_be_rare_codes(values: Floats) -> bool:
    """Whether a number's values repeat, and are many. Its first rows tell, so a long column is seldom sorted."""
    first = values[:_PROBED_ROWS]
    first = first[~np.isnan(first)]
    distinct = len(np.unique(first))
    return _LEAST_SHARE * len(first) / _THIN <= distinct < len(first)


def _level_count(column: Column) -> int:
    """0 for a number that could not be rare codes."""
    if isinstance(column, Categories):
        return int(column.codes.max(initial=-1)) + 1
    return len(np.unique(column[~np.isnan(column)])) if _could_be_rare_codes(column) else 0


def _with_many_levels(study: Study) -> Iterator[tuple[str, Ints]]:
    """Each row's level in the columns that could have thin ones, a column at a time, those with most levels first."""
    counts = {name: _level_count(column) for name, column in study.covariates.items()}
    for name in sorted(counts, key=lambda name: -counts[name]):
        column = study.covariates[name]
        if counts[name] < _LEAST_LEVELS:
            return
        if isinstance(column, Categories):
            yield name, column.codes + 1
        else:
            yield name, np.where(np.isnan(column), 0, np.unique(column, return_inverse=True)[1] + 1)


def thin_level_errors(study: Study, models: Sequence[FoldModel], folds: Ints, sample: Sample) -> list[ThinError]:
    """For each arm, summed over the study's covariates. The last three arguments are those of one repeat."""
    arms = sample.observations.arms
    errors, counted = [ThinError()] * arms, list[_Levels]()
    for name, of_row in _with_many_levels(study):
        levels = _Levels(of_row, study)
        if not levels.can_be_measured or any(map(levels.is_nested_with, counted)):
            continue
        if not isinstance(study.covariates[name], Categories) and not _acts_as_codes(levels, sample):
            continue
        hidden = _with_level_hidden(study, models, folds, name, sample)
        views = zip(*(arm_models(arms).comparisons(each) for each in (sample, hidden)), strict=True)
        found = {arm: _error_over(levels, fitted, plain) for (arm, fitted), (_, plain) in views}
        found = {arm: replace(error, columns=(name,)) for arm, error in found.items() if error.share}
        if found:
            counted.append(levels)
            errors = [error + found.get(arm, ThinError()) for arm, error in enumerate(errors)]
    return errors
