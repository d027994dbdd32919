"""Categories whose levels are seen once or twice, against a known truth."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import softmax

from oddshift.estimation.columns import Categories
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.policies import Incremental
from oddshift.estimation.sample import Observations, Sample
from oddshift.nuisance.crossfit import Study, cross_fit
from oddshift.nuisance.settings import Auto, Linear

ROWS, LEVELS, DELTA = 3000, 1500, 2


def as_category(codes):
    return Categories(codes, tuple(map(str, range(codes.max() + 1))))


def coded_study(arms=2, matters=True, columns=1):
    """Each code has its own severity, which raises the chance of any treatment and the outcome. Every effect is 1."""
    random = np.random.default_rng(0)
    codes, x = random.integers(0, LEVELS, (columns, ROWS)), random.standard_normal(ROWS)
    severity = matters * sum(random.standard_normal(LEVELS)[own] for own in codes) / np.sqrt(columns)
    chances = softmax(np.outer(0.5 * x + severity, np.arange(arms) > 0), axis=1)
    taken = (random.random((ROWS, 1)) > chances.cumsum(axis=1)).sum(axis=1)
    outcome = x + 1.5 * severity + (taken > 0) + random.standard_normal(ROWS)
    seen = Observations(taken * 0.0, outcome, arm_names=tuple("abc"[:arms])).taking(taken)
    treated = 1 - chances[:, 0]
    truth = np.mean(DELTA * treated / (DELTA * treated + 1 - treated) - treated)
    frame = {"x": x} | {f"code {index}": as_category(own) for index, own in enumerate(codes)}
    return Study(frame, seen, Auto(), Auto()), truth


def difference(study):
    sample = Sample(study.observations, cross_fit(study)[1])
    return evaluate(sample, {}, [Incremental(DELTA)]).results[0].difference


@pytest.mark.parametrize("design", [{}, {"arms": 3}, {"columns": 2}], ids=str)
def test_the_bias_of_codes_that_cannot_be_learned_is_taken_out(design):
    study, truth = coded_study(**design)
    plain, corrected = difference(replace(study, corrects_bias=False)), difference(study)
    assert plain.estimate - truth > 8 * plain.std_error
    assert corrected.lower < truth < corrected.upper
    assert abs(corrected.estimate - truth) < (plain.estimate - truth) / 3


def test_it_serves_any_learner():
    study, truth = coded_study()
    corrected = difference(replace(study, propensity=Linear(), outcome=Linear()))
    assert corrected.lower < truth < corrected.upper


def test_a_code_beside_its_name_is_corrected_for_once():
    study, truth = coded_study()
    found = difference(replace(study, covariates=study.covariates | {"name": study.covariates["code 0"]}))
    assert found.lower < truth < found.upper


def test_codes_that_do_not_matter_leave_the_interval_as_it_was():
    study, _ = coded_study(matters=False)
    without = difference(replace(study, covariates={"x": study.covariates["x"]}))
    assert difference(study).std_error == pytest.approx(without.std_error, rel=0.1)


def test_what_a_clusters_rows_share_is_not_put_down_to_their_code():
    study, _ = coded_study()
    cluster = study.covariates["code 0"].codes
    # Three unrelated clusters share each code.
    covariates = study.covariates | {"code 0": as_category(cluster // 3)}
    seen = replace(study.observations, clusters=cluster)
    assert cross_fit(Study(covariates, seen, Linear(), Linear()))[1].error is None


def test_codes_that_are_written_as_numbers_are_corrected_for():
    study, truth = coded_study()
    found = difference(
        replace(study, covariates=study.covariates | {"code 0": 250 + study.covariates["code 0"].codes / 10})
    )
    assert found.lower < truth < found.upper


def test_a_rounded_measurement_is_not_taken_for_codes():
    study, _ = coded_study(matters=False)
    error = cross_fit(replace(study, covariates={"x": study.covariates["x"].round(3)}))[1].error
    assert error is None or not error.thin_columns


def test_codes_that_are_also_the_clusters_are_still_adjusted_for():
    study, truth = coded_study()
    seen = replace(study.observations, clusters=study.covariates["code 0"].codes)
    found = difference(replace(study, observations=seen))
    assert found.lower < truth < found.upper and found.std_error < 0.02


def test_a_few_copied_records_do_not_make_an_id_a_code():
    study, _ = coded_study(matters=False)
    rows = np.append(np.arange(ROWS), np.arange(100))
    covariates = {"x": study.covariates["x"][rows], "id": as_category(rows)}
    assert cross_fit(Study(covariates, study.observations[rows], Linear(), Linear()))[1].error is None
