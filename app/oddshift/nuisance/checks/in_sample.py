"""Notices supplied outcome predictions that were made from the very rows that they predict.

Such a prediction holds a part of its row's own noise, and the residual holds the rest. So once the covariates are
allowed for, the two rise together. For a prediction made out of fold they are unrelated, or move against each other.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oddshift.estimation.columns import Floats, take
from oddshift.estimation.inference import mean_interval
from oddshift.estimation.sample import Sample
from oddshift.notices import Notice, Remedy
from oddshift.nuisance.encoding import fit_encoder
from oddshift.nuisance.learners.regression import TrainingRows, draft_regression
from oddshift.nuisance.settings import Auto, Learner, Linear, Supplied
from oddshift.nuisance.study import Study

_CHECKED_ROWS, _CHECKED_CELLS, _LEAST_ROWS = 5_000, 500_000, 50
_LEAST_CORRELATION = 0.2
# A level at which a sound fit is flagged about once in ten thousand.
_SURE = 0.9998


def _correlation(study: Study, sample: Sample, learner: Learner) -> tuple[float, bool]:
    """Of residuals with predictions, beyond what `learner` explains, and whether it is surely positive."""
    seen, encoder = sample.observations, fit_encoder(study.covariates)
    rows = TrainingRows(encoder, encoder.encode(study.covariates, len(seen)), np.ones(len(seen)), None)

    def within_arms(values: Floats) -> Floats:
        return values - (np.bincount(seen.taken, values) / np.maximum(np.bincount(seen.taken), 1))[seen.taken]

    # Trees could learn the noise too.
    draft = replace(draft_regression(learner, rows, sample.fitted[0], study.seed, seen.treated), boosted=False)
    explained = draft.finish(study.seed).predict(encoder, rows.data, seen.treated)
    predicted, residual = within_arms(sample.fitted[0] - explained), within_arms(seen.outcome - sample.fitted[0])
    scale = float(predicted.std() * residual.std())
    if predicted.std() <= 1e-3 * seen.outcome.std() or scale == 0:
        return 0.0, False
    found = mean_interval(predicted * residual / scale, replace(seen, weights=None, counts=None), _SURE)
    return found.estimate, found.lower is not None and found.lower > 0


def in_sample_warnings(study: Study, sample: Sample) -> Iterator[Notice]:
    if not isinstance(study.outcome, Supplied):
        return
    rows = np.flatnonzero(~np.isnan(sample.observations.outcome))
    rows = rows[:: len(rows) // min(_CHECKED_ROWS, _CHECKED_CELLS // max(len(study.covariates), 1)) + 1]
    if len(rows) < _LEAST_ROWS:
        return
    study, sample = replace(study, covariates=take(study.covariates, rows)), sample[rows]
    correlation, is_sure = _correlation(study, sample, Linear())
    if correlation > _LEAST_CORRELATION / 4 and study.covariates:
        # Curves that the lines missed dilute the correlation, or pass for noise.
        correlation, is_sure = _correlation(study, sample, Auto())
    if is_sure and correlation > _LEAST_CORRELATION:
        yield Notice(
            "predictions_in_sample",
            f"The supplied predictions follow their own rows' noise (a correlation of {correlation:.2f} with the "
            "residuals), as those of a model trained on the same rows do. Intervals are then too narrow. Predict each "
            "row from a model that never saw it, as cross_val_predict does, or leave out outcome_model.",
            Remedy("/outcome_model"),
        )
