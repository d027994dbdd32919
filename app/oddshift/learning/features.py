"""Standardised features for the linear searches, and the way back to the data's units."""

from dataclasses import dataclass

import numpy as np

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.columns import Categories, Floats, Frame, has_level
from oddshift.learning.problem import Problem

# Rarer levels, like missing and unseen ones, share the commonest level's coefficient of zero.
MAX_POLICY_LEVELS = 20
_MIN_LEVEL_ROWS = 5
# A column that varies less than this would need a coefficient beyond what a spec can hold.
_LEAST_SPREAD = 1e-90


@dataclass(frozen=True)
class _Feature:
    column: str
    level: str | None
    centre: float
    scale: float


class FeatureScaling:
    def __init__(self, features: Frame) -> None:
        self._features: list[_Feature] = []
        for name, column in features.items():
            if isinstance(column, Categories):
                for level in column.common_levels(MAX_POLICY_LEVELS, _MIN_LEVEL_ROWS)[1:]:
                    share = float(has_level(column, [level]).mean())
                    self._features.append(_Feature(name, level, share, float(np.sqrt(share * (1 - share)))))
            elif len(values := column[~np.isnan(column)]) and min(np.ptp(values), values.std()) > _LEAST_SPREAD:
                self._features.append(_Feature(name, None, float(values.mean()), float(values.std())))

    def design(self, features: Frame, rows: int) -> Floats:
        """Shape (rows, 1 + features), the intercept first. A missing number sits at the mean."""
        design = np.ones((rows, 1 + len(self._features)), order="F")
        for index, feature in enumerate(self._features, 1):
            column = features[feature.column]
            values = column if feature.level is None else has_level(column, [feature.level])
            design[:, index] = np.nan_to_num((np.asarray(values) - feature.centre) / feature.scale)
        return design

    def in_data_units(self, beta: Floats) -> tuple[float, dict[str, float], dict[str, float]]:
        """The intercept, the coefficients, and the values that stand in for missing numbers."""
        intercept, coefficients, impute = float(beta[0]), {}, {}
        for feature, coefficient in zip(self._features, beta[1:].tolist(), strict=True):
            key = feature.column if feature.level is None else f"{feature.column}={feature.level}"
            coefficients[key] = coefficient / feature.scale
            intercept -= coefficient * feature.centre / feature.scale
            if feature.level is None:
                impute[feature.column] = feature.centre
        return intercept, coefficients, impute


def extremes(arms: int) -> Floats:
    """The signs of the log multipliers that most favour each arm, the reference first."""
    return 2 * np.eye(arms + 1)[:, 1:] - 1


def benefit_direction(problem: Problem, design: Floats) -> Floats:
    """For each arm in turn, the line that best follows its modelled benefit. The longest has unit length."""
    benefits = over_repeats(problem.valued.effects) * (1 if problem.higher_is_better else -1)
    lines = np.linalg.lstsq(design.T @ design, design.T @ benefits.T)[0].T
    return lines.ravel() / (np.linalg.norm(lines, axis=1).max() or 1.0)
