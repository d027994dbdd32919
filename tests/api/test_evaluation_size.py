import re

import numpy as np
import polars as pl
import pytest

from tests.support.client import KNOWN_MODELS, refused, simulated
from tests.support.panels import LINEAR

ARMS = [f"arm {number}" for number in range(20)]
DELTAS = np.linspace(0.5, 2, 500).tolist()


@pytest.fixture(scope="module")
def many_arms(embedded):
    random, rows = np.random.default_rng(0), np.arange(1000)
    columns = {"a": random.choice(ARMS, 1000), "y": random.standard_normal(1000), "site": rows % 100, "half": rows % 2}
    return embedded.fit(pl.DataFrame(columns), arms=ARMS, covariates=["half"], folds=2, **LINEAR)


@pytest.mark.parametrize("headers", [{}, {"Prefer": "respond-async"}])
def test_too_many_estimates_are_refused_before_any_is_computed(embedded, many_arms, headers):
    request = {"fit_id": many_arms["id"], "deltas": DELTAS, "by": "site"}
    detail = refused(embedded.post("/v1/evaluations", json=request, headers=headers), "answer_too_large")
    assert "the limit is 400,000" in detail and "the 100 groups of by, each with the shares of 20 arms" in detail
    advised = int(re.search(r"about (\d+) at a time", detail)[1])
    assert 380_000 < advised * 101 * 25 <= 400_000


def test_the_limit_counts_the_groups_that_there_are(embedded, many_arms):
    evaluation = embedded.evaluate(many_arms, deltas=DELTAS[:160], by="half")
    assert [len(result["groups"]) for result in evaluation["results"]] == [2] * 160
    assert embedded.get(f"/v1/evaluations/{evaluation['id']}").json() == evaluation
    assert embedded.get("/v1/evaluations", params={"order": "newest", "limit": 1}).json()["items"] == [evaluation]


def test_a_large_stored_policy_counts_each_time_that_it_is_repeated(embedded):
    def tree(depth):
        return (
            {"column": "x", "threshold": 0, "left": tree(depth - 1), "right": tree(depth - 1)}
            if depth
            else {"delta": 2}
        )

    policy = embedded.post("/v1/policies", json={"spec": {"type": "incremental_tree", "root": tree(10)}}).json()
    fit = embedded.fit(simulated(100), **KNOWN_MODELS)
    assert "specs" in refused(embedded.try_evaluate(fit, policies=[policy["id"]] * 500), "answer_too_large")
