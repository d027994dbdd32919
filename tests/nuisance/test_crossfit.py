import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import LinearRegression, LogisticRegression

from benchmarks.designs import DESIGNS
from oddshift.estimation.columns import Categories
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.policies import Incremental
from oddshift.estimation.sample import Observations, Sample
from oddshift.nuisance.crossfit import Study, cross_fit, fit_without, nested_nuisances, predict, train
from oddshift.nuisance.folds import assign_folds
from oddshift.nuisance.settings import Auto, Boosting, Forest, Linear
from oddshift.storage.model_files import dump_model, load_model
from tests.support.samples import known_sample

LEARNERS = [Auto(), Linear(), Boosting(), Forest(n_estimators=20)]


def messy_study(learner, rows=200):
    frame, sample = known_sample(rows)
    random = np.random.default_rng(3)
    frame["z"] = np.where(random.random(rows) < 0.1, np.nan, frame["z"])
    frame["site"] = Categories(random.integers(-1, 12, rows), tuple("abcdefghijkl"))
    return Study(frame, sample.observations, learner, learner)


def with_outcome(study, outcome):
    return replace(study, observations=replace(study.observations, outcome=outcome))


def stacked(nuisances):
    return np.vstack([nuisances.propensity, nuisances.mu0, nuisances.mu1])


@pytest.mark.parametrize("learner", LEARNERS, ids=lambda learner: type(learner).__name__)
@settings(max_examples=5)
@given(row=st.integers(0, 199), change=st.floats(1, 1e4))
def test_a_rows_outcome_never_reaches_its_own_prediction(learner, row, change):
    study = messy_study(learner)
    changed = with_outcome(study, study.observations.outcome + change * (np.arange(200) == row))
    (folds,), before = cross_fit(study, 3)
    after = cross_fit(changed, 3)[1]
    assert np.array_equal(stacked(before)[:, folds == folds[row]], stacked(after)[:, folds == folds[row]])
    assert not np.array_equal(stacked(before), stacked(after))


def test_nested_predictions_never_see_the_outer_fold():
    study = messy_study(Auto())
    folds = assign_folds(study.observations, 4, 0, 0)
    spoilt = with_outcome(study, np.where(folds == 2, 1e3, study.observations.outcome))

    def nested(study, outer):
        inner = study.observations[folds != outer]
        return stacked(nested_nuisances(folds, outer, lambda pair: fit_without(study, folds, pair, 0)[1], inner))

    assert np.array_equal(nested(study, 2), nested(spoilt, 2))
    assert not np.allclose(nested(study, 1), nested(spoilt, 1))


@pytest.mark.parametrize("learner", LEARNERS, ids=lambda learner: type(learner).__name__)
def test_a_fitted_estimate_follows_a_shift_and_scale_of_the_outcome(learner):
    def value(study):
        return evaluate(Sample(study.observations, cross_fit(study, 3)[1]), {}, [Incremental(3)]).results[0].value

    study = messy_study(learner)
    moved = value(with_outcome(study, 1e6 + 250 * study.observations.outcome))
    assert (moved.estimate - 1e6) / 250 == pytest.approx(value(study).estimate, abs=1e-4)


@pytest.mark.parametrize("learner", LEARNERS, ids=lambda learner: type(learner).__name__)
def test_a_stored_model_predicts_exactly_as_it_did(learner):
    study = messy_study(learner, 600)
    model, rows = train(study, np.arange(400), 0), np.arange(400, 600)
    restored = load_model(json.loads(json.dumps(dump_model(model))))
    assert np.array_equal(predict(study, model, rows), predict(study, restored, rows))


def test_unpenalised_weighted_linear_models_match_scikit_learn():
    weights = np.random.default_rng(0).uniform(0.5, 2, 800)
    frame, sample = known_sample(800, weights=weights)
    seen, x = sample.observations, np.column_stack(list(frame.values()))
    nuisances = cross_fit(Study(frame, seen, Linear(0), Linear(0)), 1)[1]
    logistic = LogisticRegression(C=np.inf, tol=1e-10).fit(x, seen.treated, weights)
    assert nuisances.propensity[0] == pytest.approx(logistic.predict_proba(x)[:, 1], abs=1e-4)
    for arm, means in enumerate((nuisances.mu0, nuisances.mu1)):
        rows = seen.treated == arm
        line = LinearRegression().fit(x[rows], seen.outcome[rows], weights[rows])
        assert means[0] == pytest.approx(line.predict(x), abs=1e-3)


@pytest.mark.parametrize("design", ["gaps", "interactions"])
def test_auto_finds_the_shapes_that_a_linear_model_misses(design):
    random = np.random.default_rng(0)
    population = DESIGNS[design](3000, random)
    seen = population.observe(random).observations

    def errors(learner):
        nuisances = cross_fit(Study(population.frame, seen, learner, learner))[1]
        return np.array([np.std(nuisances.propensity - population.propensity), np.std(nuisances.mu0 - population.mu0)])

    assert (errors(Auto()) < errors(Linear()) / 2).all()


def test_training_on_a_subsample_keeps_a_rare_arm_calibrated():
    random = np.random.default_rng(0)
    x = random.standard_normal(60_000)
    treated = (random.random(60_000) < 0.01 + 0.02 * (x > 0)) * 1.0
    learner = Auto(max_training_rows=5000)
    nuisances = cross_fit(Study({"x": x}, Observations(treated, x + treated), learner, learner), 2)[1]
    assert nuisances.propensity.mean() == pytest.approx(treated.mean(), rel=0.1)


@given(st.integers(0, 1000), st.integers(2, 6))
def test_folds_keep_clusters_whole_and_give_every_fold_both_arms(seed, count):
    random = np.random.default_rng(seed)
    clusters = random.integers(0, 30, 300)
    treated = (np.isin(clusters, random.choice(30, count, replace=False)) & (np.arange(300) % 5 > 0)) * 1.0
    folds = assign_folds(Observations(treated, np.zeros(300), clusters=clusters), count, seed, 0)
    assert all(len(set(folds[clusters == cluster])) == 1 for cluster in set(clusters))
    assert set(folds[treated == 1]) == set(folds[treated == 0]) == set(range(count))
