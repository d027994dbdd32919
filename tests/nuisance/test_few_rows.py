"""A row has the same propensity alone as among many."""

import numpy as np
import pytest

from benchmarks.designs import gaps
from oddshift.estimation.columns import Categories, take
from oddshift.estimation.observations import Observations
from oddshift.nuisance.crossfit import Study, fit_without, mean_propensity
from oddshift.nuisance.few_rows import FewRowsPropensity
from oddshift.nuisance.settings import Auto, Boosting, Forest, Linear

ROWS = 1500


@pytest.mark.parametrize("arms", [2, 3])
@pytest.mark.parametrize(
    "learner", [Auto(), Linear(), Boosting(n_estimators=80, early_stopping=False), Forest(n_estimators=5)], ids=repr
)
def test_the_folds_side_by_side_give_their_mean(learner, arms):
    random = np.random.default_rng(0)
    population = gaps(ROWS, random, 5)
    treated = population.observe(random).observations.treated
    frame = dict(population.frame) | {
        "many": Categories(random.integers(-1, 40, ROWS), tuple(map(str, range(40)))),
        "gappy": np.where(random.random(ROWS) < 0.2, np.nan, random.normal(size=ROWS) + treated),
        "constant": np.ones(ROWS),
    }
    taken = (treated * random.integers(1, arms, ROWS)).astype(int)
    seen = Observations(treated, random.normal(size=ROWS), arm=taken, arm_names=tuple("abc"[:arms]))
    study = Study(frame, seen, learner, Linear())
    models = [fit_without(study, study.folds(3)[0], (fold,), 0)[0] for fold in range(3)]
    expected, few = np.atleast_2d(mean_propensity(models, frame, ROWS)), FewRowsPropensity(models)
    for rows in (np.arange(1), np.arange(7, 8), np.arange(100, 116)):
        assert few.predict(take(frame, rows), len(rows)) == pytest.approx(expected[:, rows], abs=1e-12)
