"""Predicts the effect of every row of a large fit, by the models of its sample, and measures it in each fifth."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from oddshift.effects.heterogeneity import GROUPS, Heterogeneity
from oddshift.effects.ranks import Ranks
from oddshift.effects.scores import effect_scores
from oddshift.estimation.columns import Floats, Frame, Ints, take
from oddshift.estimation.inference import interval
from oddshift.estimation.moments import ScoreAccumulator, accumulated
from oddshift.estimation.tallies import added
from oddshift.schemas import common
from oddshift.schemas.effects import Effects, EffectsResult
from oddshift.services.effects.inputs import contrast_of
from oddshift.services.effects.rows import effect_rows
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.sharded.folds import ShardFolds
from oddshift.services.fits.sharded.held_out import held_out_shards
from oddshift.services.shared.progress import Progress
from oddshift.storage.effect_files import EffectFiles

_QUANTILES = 10_000


@dataclass(frozen=True)
class _Sums:
    """`effects` are everyone's and then each group's. `linked` of the `rows` took part in the learning."""

    effects: list[ScoreAccumulator]
    linked: int
    rows: int


class _Predictor:
    """Each fold's model, with how its predictions are spread over the people whom the answers describe."""

    def __init__(self, found: Heterogeneity) -> None:
        self._models = [fold.model for fold in found.held_out.by_fold]
        shares = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
        in_folds = (found.held_out.folds == fold for fold in range(len(self._models)))
        self._quantiles = [
            np.quantile(found.predicted[rows], shares, weights=found.scores.population[rows], method="inverted_cdf")
            for rows in in_folds
        ]

    def __call__(self, modifiers: Frame, folds: Ints) -> tuple[Floats, Ranks]:
        predicted, start, end = np.empty((3, len(folds)))
        for fold, (model, quantiles) in enumerate(zip(self._models, self._quantiles, strict=True)):
            if len(rows := np.flatnonzero(folds == fold)):
                predicted[rows] = model.predict(take(modifiers, rows), len(rows))
                ranks = Ranks.by_quantiles(predicted[rows], quantiles)
                start[rows], end[rows] = ranks.start, ranks.end
        return predicted, Ranks(start, end)


def measured_on_every_row(
    opened: OpenFit,
    request: Effects,
    found: Heterogeneity,
    result: EffectsResult,
    files: EffectFiles,
    progress: Progress,
) -> EffectsResult:
    """Stores every shard's rows. `found` and `result` are the sample's."""
    contrast, predict = contrast_of(opened, request), _Predictor(found)

    def sum_shard(index: int, shard: OpenFit, dealt: ShardFolds) -> _Sums:
        scores, folds = effect_scores(shard.fitted.sample, contrast), dealt.folds[0]
        predicted, ranks = predict(shard.table.frame(request.modifiers, shard.fit.categorical), folds)
        files.save_rows(effect_rows(shard, contrast, scores, folds, predicted, ranks), index)
        groups = [ranks.between(group / GROUPS, (group + 1) / GROUPS) for group in range(GROUPS)]
        effects = [
            accumulated((members * scores.weighted_effect)[None], scores.seen, members=members * scores.weight)
            for members in (np.ones(len(folds)), *groups)
        ]
        return _Sums(effects, int(dealt.linked.sum()), len(folds))

    shards = enumerate(held_out_shards(opened, found.held_out.folds, progress))
    sums = reduce(added, (sum_shard(index, shard, dealt) for index, (shard, dealt) in shards))

    def measured(total: ScoreAccumulator, added_variance: float) -> common.Estimate:
        moments = total.finish()
        variance = moments.covariance[0, 0] + found.scores.doubt**2 + (sums.linked / sums.rows) ** 2 * added_variance
        return common.Estimate.model_validate(interval(moments.mean[0], variance, moments.df, request.level))

    groups = list(result.groups)
    for index, group in enumerate(result.groups):
        # A group that had too little evidence in the sample may have too little in all.
        if group.effect and group.effect.std_error is not None:
            effect = measured(sums.effects[index + 1], found.added_variance(found.members(index)))
            groups[index] = group.model_copy(update={"effect": effect})
    average = result.average if result.average.std_error is None else measured(sums.effects[0], 0)
    return result.model_copy(update={"average": average, "groups": groups})
