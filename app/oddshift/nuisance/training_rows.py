"""Which of a fold's rows each model is trained on, and with what weights."""

from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import Categories, Floats, Ints, take
from oddshift.nuisance.learners.sampling import balanced_subsample
from oddshift.nuisance.settings import Auto, Learner, Supplied
from oddshift.nuisance.study import Study
from oddshift.nuisance.units import fingerprint

_MAX_TRAINING_CELLS = 50_000_000
# How many times another a level's mean weight must be to be evened out.
_VAST = 20
_LEAST_LEVEL_ROWS = 20


@dataclass(frozen=True)
class ChosenRows:
    """`rows` are those that some model uses. Each model has its own weights for them, with 0 for a row left out."""

    rows: Ints
    weights: Floats
    of_propensity: Floats
    of_outcome: Floats


def row_limit(learner: Learner | Supplied, covariates: int) -> float:
    if not isinstance(learner, Auto | Supplied):
        return np.inf
    limit = learner.max_training_rows if isinstance(learner, Auto) else Auto.max_training_rows
    return limit if limit > Auto.max_training_rows else min(limit, _MAX_TRAINING_CELLS // max(covariates, 1))


def _evened_weights(study: Study, rows: Ints) -> Floats:
    """The rows' weights, less any vast differences that the covariates explain.

    Those would leave a small group no say in the models, though its own value may be asked for. Dividing by a function
    of the covariates changes nothing that the models estimate.
    """
    seen = study.observations
    if seen.weights is None:
        return np.ones(len(rows))
    weights = seen.weights[rows]
    if seen.counts is not None:
        cells = fingerprint(list(take(study.covariates, rows).values()), np.zeros(len(rows), dtype=np.uint64))
        cell = np.unique(cells, return_inverse=True)[1]
        weights = weights / (np.bincount(cell, seen.counts[rows]) / np.bincount(cell))[cell]
    for column in study.covariates.values():
        if weights.max() <= _VAST * weights.min():
            break
        values = column.codes[rows] if isinstance(column, Categories) else column[rows]
        if len(np.unique(values[:1000])) > 1000 // _LEAST_LEVEL_ROWS:
            continue
        level = np.unique(values, return_inverse=True)[1]
        sizes = np.bincount(level)
        means = np.bincount(level, weights) / sizes
        if sizes.min() >= _LEAST_LEVEL_ROWS and means.max() > _VAST * means.min():
            weights = weights / means[level]
    return weights


def _thinned(weights: Floats, strata: Ints, limit: float, seed: int) -> Floats:
    """The weights of a sample of about `limit` of the rows that have any, with 0 for the rest."""
    candidates = np.flatnonzero(weights)
    if len(candidates) <= limit:
        return weights
    kept, lift = balanced_subsample(strata[candidates], int(limit), np.random.default_rng(seed))
    thinned = np.zeros(len(weights))
    thinned[candidates[kept]] = weights[candidates[kept]] * lift
    return thinned


def choose_training_rows(study: Study, rows: Ints, seed: int) -> ChosenRows:
    """All of `rows`, but for an `auto` model that is set to train on fewer."""
    seen, covariates = study.observations, len(study.covariates)
    learned = [learner for learner in (study.propensity, study.outcome) if not isinstance(learner, Supplied)]
    most = max(row_limit(learner, covariates) for learner in learned or [Auto()])
    weights = _thinned(_evened_weights(study, rows), seen.taken[rows].astype(int), most, seed)
    rows, weights = rows[weights > 0], weights[weights > 0]

    def of_model(learner: Learner | Supplied, own: Floats) -> Floats:
        limit = row_limit(learner, covariates)
        return own if limit >= most else _thinned(own, seen.taken[rows].astype(int), limit, seed + 1)

    with_choice = weights
    if study.has_choice is not None and study.has_choice[rows].any():
        with_choice = weights * study.has_choice[rows]
    return ChosenRows(rows, weights, of_model(study.propensity, with_choice), of_model(study.outcome, weights))
