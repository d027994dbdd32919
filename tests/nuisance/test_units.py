import numpy as np
import pytest
from scipy.special import expit

from benchmarks.fitting import fit_and_check
from oddshift.estimation.columns import Categories, take
from oddshift.estimation.sample import Observations
from oddshift.nuisance.crossfit import Study
from oddshift.nuisance.settings import Linear
from oddshift.nuisance.units import copied_rows, fixed_effects


def people(count, covariates, outcome, seed=0):
    random = np.random.default_rng(seed)
    columns = {
        "continuous": lambda: random.standard_normal((3, count)),
        "coarse": lambda: random.integers(0, 2, (3, count)) * 1.0,
        "whole": lambda: np.array([random.integers(20, 80, count), *random.integers(0, 3, (2, count))]) * 1.0,
        "by school": lambda: random.standard_normal((3, count // 20)).repeat(20, axis=1),
    }[covariates]()
    lean = (columns[0] - columns[0].mean()) / columns[0].std()
    values = 2 * lean + random.logistic(size=count)
    values = {"continuous": values, "binary": values > 0, "rare": values > 5, "rounded": values.round()}[outcome]
    return dict(zip("xyz", columns, strict=True)), Observations(
        (random.random(count) < expit(lean)) * 1.0, values * 1.0
    )


@pytest.mark.parametrize("outcome", ["continuous", "binary", "rare", "rounded"])
@pytest.mark.parametrize("covariates", ["continuous", "coarse", "whole", "by school"])
def test_people_who_are_alike_by_chance_are_not_copies(covariates, outcome):
    assert [copied_rows(*people(count, covariates, outcome)) for count in (200, 5000)] == [None, None]


@pytest.mark.parametrize(
    ("covariates", "outcome"), [("continuous", "binary"), ("coarse", "continuous"), ("whole", "binary")]
)
def test_a_table_repeated_three_times_has_a_third_as_many_people(covariates, outcome):
    frame, seen = people(400, covariates, outcome)
    rows = np.tile(np.arange(400), 3)
    assert set(np.bincount(copied_rows(take(frame, rows), seen[rows]))) == {3}


@pytest.mark.parametrize(("copies", "found"), [(30, False), (100, True)])
def test_a_few_stray_copies_are_let_pass(copies, found):
    frame, seen = people(1000, "continuous", "continuous")
    rows = np.append(np.arange(1000), np.arange(copies))
    assert (copied_rows(take(frame, rows), seen[rows]) is not None) == found


def test_only_names_of_clusters_in_which_treatment_varies_are_fixed_effects():
    random = np.random.default_rng(0)
    school = np.repeat(np.arange(40), 30)
    frame = {
        "class": Categories(np.arange(1200) // 10, tuple(map(str, range(120)))),
        "number": 100.0 + 7 * school,
        "region": Categories(school // 10, tuple("abcd")),
        "budget": random.standard_normal(40)[school],
        "pupil": np.arange(1200.0),
    }
    by_pupil, by_school = (random.random(1200) < 0.5) * 1.0, school % 2 * 1.0
    assert fixed_effects(frame, Observations(by_pupil, by_pupil, clusters=school)) == ("class", "number")
    assert fixed_effects(frame, Observations(by_school, by_pupil, clusters=school)) == ()


@pytest.mark.parametrize(("confounding", "least", "most"), [(0, 0, 2), (1, 18, 20)])
def test_clusters_treated_whole_are_checked_for_confounding_as_clusters(confounding, least, most):
    flagged, school = 0, np.repeat(np.arange(300), 10)
    for seed in range(20):
        random = np.random.default_rng(seed)
        x, z, shared = random.standard_normal((3, 300))
        treated = random.random(300) < expit(confounding * (x**2 - 1))
        outcome = (confounding * x**2 + 0.5 * shared)[school] + random.standard_normal(3000)
        seen = Observations(treated[school] * 1.0, outcome, clusters=school)
        codes = fit_and_check(Study({"x": x[school], "z": z[school]}, seen, Linear(), Linear()))[1]
        flagged += "residual_confounding" in codes
    assert least <= flagged <= most
