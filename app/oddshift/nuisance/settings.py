"""The kinds of nuisance model and their parameters."""

from dataclasses import dataclass

from oddshift.estimation.columns import Floats


@dataclass(frozen=True)
class Auto:
    max_training_rows: int = 1_000_000


@dataclass(frozen=True)
class Linear:
    """`penalty` is the ridge penalty on standardised coefficients; None chooses it from the data."""

    penalty: float | None = None


@dataclass(frozen=True)
class Boosting:
    n_estimators: int = 500
    max_depth: int = 3
    learning_rate: float = 0.1
    min_child_weight: float = 5.0
    subsample: float = 1.0
    early_stopping: bool = True


@dataclass(frozen=True)
class Forest:
    n_estimators: int = 200
    max_depth: int = 12
    min_leaf_rows: int = 10
    subsample: float = 0.5
    feature_share: float = 0.7


@dataclass(frozen=True)
class Supplied:
    """Predictions that the user brings: the propensity of each arm beyond the reference, or every arm's mean.

    A propensity that is `by_design` is the very chance with which people were assigned.
    """

    columns: tuple[Floats, ...]
    by_design: bool = False


Learner = Auto | Linear | Boosting | Forest
