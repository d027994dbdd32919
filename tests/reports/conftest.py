import re
from collections import Counter
from functools import cache
from html.parser import HTMLParser

import polars as pl
import pytest

from benchmarks.panel_designs import long_table
from tests.support.campaign import ARMS, campaign
from tests.support.client import KNOWN_MODELS, simulated
from tests.support.panels import LINEAR, evaluated, fit_panel

COLLECTIONS = {"fit": "fits", "ev": "evaluations", "opt": "optimizations"}


class Report(HTMLParser):
    """A page's text by where it stands, read as a browser would."""

    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self.ids, self._open, self._pieces = html, Counter(), [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags[tag] += 1
        self.ids += [value for name, value in attributes if name == "id"]
        self._open.append(tag)

    def handle_endtag(self, tag):
        while self._open and self._open.pop() != tag:
            pass

    def handle_data(self, data):
        self._pieces.append((set(self._open), data))

    def pieces(self, tag):
        return [data for within, data in self._pieces if tag in within and "style" not in within]

    def text(self, tag="main"):
        return re.sub(r"\s+", " ", " ".join(self.pieces(tag))).strip()

    @property
    def headline(self):
        return self.text("h1")

    @property
    def sentence(self):
        return Report(re.search(r'<p id="finding">.*?</p>', self.html, re.DOTALL)[0]).text("p")


@pytest.fixture(scope="session")
def report_path():
    return lambda resource: f"/v1/{COLLECTIONS[resource['id'].split('_')[0]]}/{resource['id']}/report"


@pytest.fixture(scope="session")
def report(embedded, report_path):
    @cache
    def fetch(path):
        response = embedded.get(path)
        assert response.status_code == 200, response.text
        return Report(response.text)

    return lambda resource: fetch(report_path(resource))


@pytest.fixture(scope="session")
def known_fit(embedded):
    return lambda table, **fields: embedded.fit(table, **KNOWN_MODELS, **fields)


@pytest.fixture(scope="session")
def helpful(known_fit):
    """Treatment raises y by 0.5 on average, and by more where x is large."""
    table = simulated(3000).with_columns(
        site=pl.format("site {}", pl.int_range(pl.len()) % 100),
        day=pl.date(2020, 1, 1) + pl.duration(days=(pl.col("x") * 100).cast(int)),
    )
    return known_fit(table, covariates=["x", "z", "g", "day"], higher_is_better=True)


@pytest.fixture(scope="session")
def learned(embedded, helpful):
    return embedded.optimize(
        helpful,
        policy_class={"type": "incremental_linear", "features": ["x"], "max_odds_ratio": 10},
        constraints=[{"type": "budget", "max": 0.6}],
        sweep={"constraint": 0, "values": [0, 0.4]},
    )


@pytest.fixture(scope="session")
def several_arms(embedded):
    """A fit, an evaluation and two optimizations over three arms, one of them named in markup."""
    names = dict(zip(ARMS, ["none", "call", "<b>visit</b>"], strict=True))
    fit = embedded.fit(campaign().with_columns(pl.col("a").replace(names)), arms=list(names.values()))
    policies = [{"type": "incremental_arms", "arms": {"call": 0.5, names["visit"]: 4}}, {"type": "uniform_arms"}]
    constraints = [
        {"type": "budget", "max": 1, "cost": {"call": 1, names["visit"]: 3}},
        {"type": "demographic_parity", "column": "g", "max": 0.02},
    ]
    return {
        "arms fit": fit,
        "arms evaluation": embedded.evaluate(fit, deltas=[0.2, 0.5, 2, 5], policies=policies, cost=0.1),
        "arms tree": embedded.optimize(fit, policy_class={"type": "incremental_tree"}, constraints=constraints),
        "arms linear": embedded.optimize(fit, cost=0.1, holdout=False),
    }


@pytest.fixture(scope="session")
def over_time(embedded):
    table = long_table("visits", 800, 6, True, 0).with_columns(time=pl.date(2020, pl.col("time"), 1))
    fit = fit_panel(embedded, table, {"outcome": "event"}, higher_is_better=False, **LINEAR)
    late = {"type": "incremental_by_period", "deltas": [1, 1, 1, 3, 3, 3]}
    return {"panel fit": fit, "panel evaluation": evaluated(embedded, fit, deltas=[0.3, 0.5, 2, 3], policies=[late])}


@pytest.fixture(scope="session")
def defended(embedded, helpful):
    """Hidden confounding with benchmarks, a target outside the study, and constraints with a confidence."""
    table = simulated(1500).rename({"z": "<i>z</i>"})
    fit = embedded.fit(table, covariates=["x", "<i>z</i>", "g"], higher_is_better=True, **LINEAR)
    sensitivity = {"cf_y": 0.04, "benchmarks": [["<i>z</i>"], ["g"]]}
    target = {"dataset_id": embedded.upload(table.with_columns(pl.col("x") + 2))["id"]}
    budget, parity = {"type": "budget", "max": 0.6}, {"type": "demographic_parity", "column": "g", "max": 0.001}
    linear = {"type": "incremental_linear", "features": ["x", "g"], "max_odds_ratio": 10}
    sweep = {"constraint": 0, "values": [0.3, 0.45, 0.6]}
    return {
        "bounds": evaluated(embedded, fit, deltas=[0.2, 0.5, 2, 5], by="x", bins=3, sensitivity=sensitivity),
        "target": evaluated(embedded, fit, deltas=[2], population=target),
        "certified": embedded.optimize(
            helpful, policy_class=linear, constraints=[budget | {"confidence": 0.9}], sensitivity={}, sweep=sweep
        ),
        "uncertified": embedded.optimize(helpful, policy_class=linear, constraints=[parity | {"confidence": 0.9}]),
        "untargeted": embedded.optimize(helpful, policy_class=linear | {"features": ["g"]}),
    }


@pytest.fixture(scope="session")
def hostile(embedded, known_fit):
    """A fit, an evaluation and an optimization in which every name is markup, a formula or otherwise awkward."""
    names = {"x": "$x_1$", "z": "_hidden", "g": "<script>", "a": "=1+1", "y": "</svg><img src=x>"}
    levels = [
        "=1+1",
        "<script>alert(1)</script>",
        "$\\frac{$",
        "東京 मुंबई",
        "bell\x07\u202e",
        'a id="b" url(#c)',
        "W" * 400,
    ]
    table = simulated(1400).with_columns(g=pl.Series(levels * 200)).rename(names)
    fit = known_fit(
        embedded.upload(table, name="<b>name</b>"),
        treatment=names["a"],
        outcome=names["y"],
        covariates=["$x_1$", "_hidden", "<script>"],
    )
    spec = {"type": "incremental_linear", "coefficients": {"$x_1$": 1}}
    policy = embedded.post("/v1/policies", json={"name": "{{ 7 * 7 }}<i>\x1b", "spec": spec}).json()
    return {
        "fit": fit,
        "evaluation": embedded.evaluate(fit, deltas=[0.5, 2], policies=[policy["id"]], by="<script>", quantiles=[0.5]),
        "optimization": embedded.optimize(
            fit,
            policy_class={"type": "incremental_tree", "max_depth": 5, "min_leaf_rows": 5},
            constraints=[{"type": "demographic_parity", "column": "<script>", "max": 0.5}],
            holdout=False,
        ),
    }
