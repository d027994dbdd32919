"""What a kind of study gives an evaluation."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from oddshift.estimation.columns import Floats
from oddshift.estimation.moments import ScoreAccumulator
from oddshift.estimation.sample import Sample
from oddshift.estimation.summary import Evaluation
from oddshift.notices import Notice
from oddshift.schemas.evaluations import PeriodResult, TimeResult


class RiskCurves(Protocol):
    """Each policy's risk over time, the baseline's first. `shared` is the c(t) of `estimation.survival.curves`."""

    @property
    def shared(self) -> Floats: ...

    def sums(self, shared: Floats) -> list[ScoreAccumulator]:
        """Over the rows at hand, which may be one shard's."""

    def results(self, found: Evaluation, sums: list[ScoreAccumulator] | None = None) -> list[list[TimeResult]]:
        """Of the rows at hand or, if those are a sample, from the `sums` of all."""


@dataclass(frozen=True)
class Values:
    """`samples` are the study's people and then any target's; the last are those whom the values are about.

    `evaluate` takes a subgroup's `rows`, numbered through them all. `changes` gives each sample's scores of the
    difference for one of the plan's policies, and `scores` those of its value. `periods` has the baseline's first.
    `of_other` evaluates the same policies for one of the other outcomes.
    """

    samples: list[Sample]
    evaluate: Callable[..., Evaluation]
    changes: Callable[[int], list[Floats]]
    scores: Callable[[int], list[Floats]]
    periods: list[list[PeriodResult]]
    warnings: list[Notice] = field(default_factory=list)
    curves: RiskCurves | None = None
    of_other: Callable[[str], Evaluation] | None = None
