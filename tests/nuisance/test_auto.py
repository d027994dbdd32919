"""`auto` against known truths: each kind of structure is found, stored, and left out where it is absent."""

import json

import numpy as np
import pytest
from scipy.special import expit

from oddshift.estimation.columns import Categories
from oddshift.estimation.sample import Observations
from oddshift.nuisance.crossfit import Study, predict, train
from oddshift.nuisance.encoding import fit_encoder
from oddshift.nuisance.learners.additive import Trainer, linear_terms
from oddshift.nuisance.learners.design import Design, Rows
from oddshift.nuisance.learners.evidence import Evidence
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
