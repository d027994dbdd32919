"""A study's covariates in the form that a user's estimator can take."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
from sklearn.compose import ColumnTransformer
from sklearn.impute import KNNImputer, SimpleImputer
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder, TargetEncoder
from sklearn.utils import get_tags

# Rarer levels of a category get no column.
MOST_LEVELS = 200


def _holds(estimator: Any, kinds: tuple[type, ...]) -> bool:
    """Whether a step of a pipeline, or anything else inside the estimator, is of these kinds."""
    parts = estimator.get_params(deep=True).values() if hasattr(estimator, "get_params") else ()
    return any(isinstance(part, kinds) for part in parts)


def _takes_missing(estimator: Any) -> bool:
    if _holds(estimator, (SimpleImputer, KNNImputer)):
        return True
    # A pipeline's tags are those of its first step, and a search's say nothing of missing values.
    last = estimator.steps[-1][1] if hasattr(estimator, "steps") else estimator
    with suppress(AttributeError):
        return get_tags(estimator).input_tags.allow_nan and get_tags(last).input_tags.allow_nan
    return False


@dataclass(frozen=True)
class Features:
    """How covariates become an estimator's X. It is learned from the training rows alone.

    An estimator that encodes columns itself gets a pandas frame `as_named`. Any other gets an array, with a column for
    each of a category's `levels`. Where it cannot take missing numbers, they are set to their `means`, and each number
    that `had_blanks` gets a column that marks them.
    """

    as_named: bool
    levels: dict[str, list[str | None]]
    means: dict[str, float]
    had_blanks: set[str]

    @classmethod
    def of(cls, estimator: Any, covariates: pl.DataFrame) -> "Features":
        if _holds(estimator, (ColumnTransformer, OneHotEncoder, OrdinalEncoder, TargetEncoder)):
            return cls(True, {}, {}, set())
        levels, numbers, takes_missing = {}, [], _takes_missing(estimator)
        for column in covariates:
            if column.dtype == pl.String:
                counts = column.alias("level").value_counts().sort("count", "level", descending=[True, False])
                levels[column.name] = counts["level"].head(MOST_LEVELS).sort().to_list()
            elif not takes_missing:
                numbers.append(column)
        means = {
            column.name: float(np.mean(column.drop_nulls().to_numpy())) if column.count() else 0.0 for column in numbers
        }
        return cls(False, levels, means, {column.name for column in numbers if column.has_nulls()})

    def __call__(self, covariates: pl.DataFrame) -> np.ndarray | pd.DataFrame:
        if self.as_named:
            return covariates.to_pandas()
        columns = []
        for column in covariates:
            if column.name in self.levels:
                columns += [column.eq_missing(level) for level in self.levels[column.name]]
                continue
            columns.append(column.fill_null(self.means.get(column.name, np.nan)))
            if column.name in self.had_blanks:
                columns.append(column.is_null())
        return np.column_stack([column.cast(pl.Float64).to_numpy() for column in columns])
