"""`auto` against known truths: each kind of structure is found, stored, and left out where it is absent."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit
from sklearn.tree import DecisionTreeRegressor

from oddshift.estimation.columns import Categories
from oddshift.estimation.sample import Observations
from oddshift.nuisance.crossfit import Study, predict, train
from oddshift.nuisance.encoding import fit_encoder
from oddshift.nuisance.learners.additive import Trainer, linear_terms
from oddshift.nuisance.learners.design import Design, Rows
from oddshift.nuisance.learners.evidence import Evidence
from oddshift.nuisance.learners.finders.small_tree import tree_paths
from oddshift.nuisance.learners.ridge import Target, solve
from oddshift.nuisance.learners.terms import Part, Term, block
from oddshift.nuisance.settings import Auto
from oddshift.storage.model_files import dump_model, load_model
from tests.support.structures import STRUCTURES, covariates

TRAINING, NEW = np.arange(2000), np.arange(2000, 5000)


def study_of(surface, frame, random):
    treated = (random.random(len(surface)) < expit(surface)) * 1.0
    outcome = 2 * surface + treated + random.standard_normal(len(surface))
    return Study(frame, Observations(treated, outcome), Auto(), Auto())


@pytest.mark.parametrize("name", STRUCTURES)
def test_a_structure_is_found_and_its_model_is_stored_exactly(name):
    random = np.random.default_rng(0)
    frame = covariates(5000, random)
    surface = STRUCTURES[name](frame)
    surface = (surface - surface.mean()) / surface.std()
    study = study_of(surface, frame, random)
    model = train(study, TRAINING, 0)
    propensity, mu0, *_ = predictions = predict(study, model, NEW)
    assert np.mean((mu0 - 2 * surface[NEW]) ** 2) < 0.08 * 4
    assert np.mean((propensity - expit(surface[NEW])) ** 2) < 0.4 * np.var(expit(surface))
    restored = load_model(json.loads(json.dumps(dump_model(model))))
    assert np.array_equal(predict(study, restored, NEW), predictions)


def test_a_linear_truth_gets_under_one_false_shape_a_fit():
    shapes = 0
    for seed in range(5):
        random = np.random.default_rng(seed)
        frame = covariates(1500, random)
        model = train(study_of(frame["x0"] - 0.5 * frame["x1"], frame, random), np.arange(1500), 0)
        shapes += len(model.propensity.additive.nonlinear_terms())
    assert shapes < 5


def test_one_wild_outcome_earns_no_rule_of_its_own():
    random = np.random.default_rng(0)
    frame = covariates(1000, random)
    study = study_of(frame["x0"], frame, random)
    study.observations.outcome[np.argmax(frame["x1"])] += 40
    assert not train(study, np.arange(1000), 0).outcome[0].additive.nonlinear_terms()


@pytest.fixture(scope="module")
def rows():
    random = np.random.default_rng(1)
    frame = covariates(600, random)
    encoder = fit_encoder(frame)
    return Rows(encoder, encoder.encode(frame, 600), (random.random(600) < 0.5) * 1.0)


def test_sparse_and_reused_gram_matrices_equal_the_plain_product(rows):
    site = len(rows.encoder.numbers) + 1
    by_site = block(Part("levels", (site,), rows.encoder.axes()[site]), Part("bend", (0,), 3), arm="contrast")
    terms, weights = [*linear_terms(rows), by_site], np.random.default_rng(2).random(600)
    earlier, design = Design(terms, rows), Design([Term("curve", 1), *terms], rows)
    assert design.sparse is not None and design.diagonal
    plain = Design(design.terms, rows, dense=True).dense.astype(float)
    expected = (plain * weights) @ plain.T
    assert design.gram(weights) == pytest.approx(expected, abs=1e-2)
    assert design.cross(design, weights) == pytest.approx(expected, abs=1e-2)
    assert design.extended_gram(earlier, earlier.gram(weights), weights) == pytest.approx(expected, abs=1e-2)

    ridge, right = np.full(len(plain), 2.0), plain @ weights
    inverse = np.linalg.inv(expected + np.diag(ridge))
    solution, variances = solve(expected, ridge, right, design.diagonal)
    assert solution == pytest.approx(inverse @ right) and variances == pytest.approx(np.diag(inverse))


def test_an_offers_gain_is_the_rise_in_the_marginal_likelihood(rows):
    values = 0.3 * rows.data.linear[1] ** 2 + np.random.default_rng(3).standard_normal(600)
    trainer = Trainer(rows, Target(values, np.ones(600), False), None, penalty=5.0)
    trainer.start()
    offer = Evidence(trainer).weigh([Term("curve", 1)], 0)

    def log_likelihood(*priors):
        covariance = trainer.last.noise * (np.eye(600) + sum((x.T / penalty) @ x for x, penalty in priors))
        return -(np.linalg.slogdet(covariance)[1] + values @ np.linalg.solve(covariance, values)) / 2

    columns = Design(trainer.design.terms, rows, dense=True).dense.astype(float)
    known = columns, np.maximum(trainer.last.penalties[trainer.design.groups], 1e-4)
    rise = log_likelihood(known, (offer.design.dense.astype(float), offer.penalty)) - log_likelihood(known)
    assert rise > 10 and offer.gain == pytest.approx(rise, rel=0.02)


@pytest.mark.parametrize("count", [5, 12, 40])
def test_tiny_tables_with_every_type_of_column_give_finite_predictions(count):
    random = np.random.default_rng(count)
    frame = covariates(count, random) | {"same": np.ones(count), "id": Categories(np.arange(count), ("",) * count)}
    study = Study(frame, Observations(np.arange(count) % 2 * 1.0, frame["x0"] ** 2), Auto(), Auto())
    assert np.isfinite(predict(study, train(study, np.arange(count), 0), np.arange(count))).all()


def test_more_columns_than_rows_do_not_drown_the_one_that_matters():
    random = np.random.default_rng(0)
    frame = {f"x{index}": column for index, column in enumerate(random.standard_normal((300, 1000)))}
    study = study_of(frame["x0"], frame, random)
    propensity, mu0, *_ = predict(study, train(study, np.arange(250), 0), new := np.arange(250, 1000))
    assert np.std(propensity - expit(frame["x0"][new])) < 0.15 and np.std(mu0 - 2 * frame["x0"][new]) < 0.9


def embedding(rows, random, spread):
    """Thirty columns in which people fall into 20 groups, and ten of noise."""
    group = random.integers(0, 20, rows)
    points = random.standard_normal((30, 20))[:, group] + spread * random.standard_normal((30, rows))
    columns = np.vstack([points, random.standard_normal((10, rows))])
    return group, {f"x{index}": column for index, column in enumerate(columns)}


def test_groups_in_many_columns_are_found_and_stored_exactly():
    random = np.random.default_rng(0)
    group, frame = embedding(5000, random, 0.7)
    surface = random.standard_normal(20)[group]
    study = study_of(surface, frame, random)
    model = train(study, TRAINING, 0)
    propensity, mu0, *_ = predictions = predict(study, model, NEW)
    assert "1 grouping" in model.propensity.describe()
    assert np.mean((mu0 - 2 * surface[NEW]) ** 2) < 0.03 * 4
    assert np.mean((propensity - expit(surface[NEW])) ** 2) < 0.15 * np.var(expit(surface))
    assert np.array_equal(predict(study, load_model(json.loads(json.dumps(dump_model(model)))), NEW), predictions)


def test_groups_that_do_not_matter_are_left_out():
    random = np.random.default_rng(0)
    _, frame = embedding(1500, random, 0.7)
    model = train(study_of(frame["x35"], frame, random), np.arange(1500), 0)
    assert "grouping" not in model.propensity.describe() + model.outcome[0].describe()


def test_the_small_tree_first_splits_where_scikit_learns_does(rows):
    numbers = rows.data.linear[:6]
    response = 3.0 * (numbers[2] > 0.4) + 1.5 * (numbers[4] < 0) + np.random.default_rng(4).standard_normal(600)
    (below,), _, *deeper = tree_paths(rows, range(6), response, np.ones(600))
    theirs = DecisionTreeRegressor(max_depth=1).fit(numbers.T, response).tree_
    assert (below.axes, below.at) == ((theirs.feature[0],), pytest.approx(theirs.threshold[0], abs=0.08))
    assert {path[1].axes for path in deeper[:4]} == {(4,)}


def test_a_design_that_takes_over_anothers_memory_has_the_same_columns(rows):
    terms = linear_terms(rows)
    earlier = Design([Term("curve", 0), *terms, Term("curve", 2)], rows, takes_over=True)
    later = Design([Term("curve", 1), Term("curve", 2), *terms[::-1]], rows, earlier, takes_over=True)
    assert np.shares_memory(earlier.dense, later.dense)
    assert np.array_equal(later.dense, Design(later.terms, rows).dense)


def test_trees_are_boosted_where_a_large_table_has_more_rules_than_the_search_finds(monkeypatch):
    monkeypatch.setattr("oddshift.nuisance.learners.regression._BOOSTED_ROWS", 3000)
    monkeypatch.setattr("oddshift.nuisance.learners.auto._MAX_ADDED_COLUMNS", 25)
    random = np.random.default_rng(0)
    x = random.standard_normal((8, 8000))
    surface = sum(random.normal() * (x[random.choice(8, 2, False)] > random.normal(0, 0.5)).all(0) for _ in range(60))
    study = study_of(surface / surface.std(), {f"x{index}": column for index, column in enumerate(x)}, random)
    model, new = train(study, np.arange(5000), 0), np.arange(5000, 8000)
    without = replace(model, outcome=(replace(model.outcome[0], trees=None),))
    errors = [np.var(predict(study, each, new)[1] - 2 * surface[new] / surface.std()) for each in (model, without)]
    assert errors[0] < 0.95 * errors[1]


def test_a_logistic_fit_recovers_from_a_wild_start(rows):
    random = np.random.default_rng(5)
    target = Target((random.logistic(size=600) < rows.data.linear[0]) * 1.0, np.ones(600), True)
    trainer = Trainer(Rows(rows.encoder, rows.data), target, None)
    trainer.start()
    sound = trainer.last.margin
    trainer.coefficients = {term: random.normal(0, 1000, len(own)) for term, own in trainer.coefficients.items()}
    trainer.fit(trainer.design.terms)
    assert trainer.last.margin == pytest.approx(sound, abs=0.3)
