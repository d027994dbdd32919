"""The download of an `effects` job's rows."""

import numpy as np
import polars as pl

from oddshift.effects.heterogeneity import GROUPS
from oddshift.effects.ranks import Ranks
from oddshift.effects.scores import Contrast, EffectScores
from oddshift.estimation.columns import Floats, Ints
from oddshift.services.effects.inputs import lacks_overlap
from oddshift.services.fits.opened import OpenFit


def effect_rows(
    opened: OpenFit, contrast: Contrast, scores: EffectScores, folds: Ints, predicted: Floats, ranks: Ranks
) -> pl.DataFrame:
    """A row that tells nothing of the effect has a weight of zero, and a score of zero."""
    seen, weight = scores.seen, scores.weight
    columns = {
        "row": opened.dataset_rows,
        "fold": folds,
        "effect": predicted,
        "extrapolated": lacks_overlap(opened, contrast),
        "group": np.minimum(ranks.middle * GROUPS + 1, GROUPS).astype(np.int8),
        "score": np.divide(scores.weighted_effect, weight, out=np.zeros(len(weight)), where=weight > 0),
        "weight": weight if seen.weights is None else weight * seen.weights,
        "cluster": seen.clusters,
        "count": seen.counts,
    }
    order = opened.download_order()
    return pl.DataFrame({name: values[order] for name, values in columns.items() if values is not None})
