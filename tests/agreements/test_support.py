"""Every cell of the table of what each kind of fit supports, in the code, in the manual and through the service."""

from functools import cache

import polars as pl
import pytest

from oddshift.services.studies.one_time.kind import OneTimeFit
from oddshift.services.studies.over_time.opened import PanelFit
from oddshift.services.studies.survival.opened import SurvivalFit
from oddshift.services.support import Capabilities, Need, Option
from tests.support.client import KNOWN_MODELS, STUDY, TREAT_ALL, TREAT_NONE
from tests.support.kinds import KINDS, ROW
from tests.support.processes import ROOT

# The manual's columns, each with what it supports and a kind of fit that stands for it.
TWO_ARMS, EVERY_PROPENSITY = {Need.TWO_ARMS, Need.EVERY_PROPENSITY}, {Need.EVERY_PROPENSITY}
COLUMNS = {
    "Two arms": (Capabilities(OneTimeFit.meets | TWO_ARMS, 2), "a log of two arms"),
    "Several arms": (Capabilities(OneTimeFit.meets | EVERY_PROPENSITY, 3), "three arms"),
    "A log of several arms": (Capabilities(OneTimeFit.meets, 3), "a log of three arms"),
    "Time to an event": (Capabilities(SurvivalFit.meets | TWO_ARMS, 2), "a time to an event"),
    "Over time": (Capabilities(PanelFit.meets | TWO_ARMS, 2), "a final outcome"),
}
REFUSALS = {"two_arms_only", "needs_every_propensity", "unsupported_over_time", "wrong_period_count"}
REFUSALS |= {"unsupported_with_survival", "needs_survival"}
OF_FITS = {
    Option.THIRD_ARM: {"treatment": "three", "arms": [0, 1, 2]},
    Option.FREQUENCY: {"frequency": "n"},
    Option.SURVIVAL: {"outcome": "ended", "survival": {"time": "days", "horizon": 3}},
    Option.OTHER_OUTCOMES: {"other_outcomes": ["ended"]},
    Option.PROPENSITY_COLUMN: {"propensity_model": KNOWN_MODELS["propensity_model"]},
    Option.ONE_PROBABILITY: {"treatment": "coin", "propensity_model": {"type": "known", "probability": 0.5}},
    Option.OUTCOME_COLUMNS: {"outcome_model": KNOWN_MODELS["outcome_model"]},
}
OF_EVALUATIONS = {
    Option.INCREMENTAL_POLICY: {"deltas": [2]},
    Option.TREAT_OR_NOT_POLICY: {"policies": [TREAT_ALL]},
    Option.TREAT_OR_NOT_LEAF: {"policies": [{"type": "rule_tree", "root": {"treat": True}}]},
    Option.POLICY_BY_PERIOD: {"policies": [{"type": "incremental_by_period", "deltas": [2, 1, 2]}]},
    Option.QUANTILES: {"quantiles": [0.5]},
    Option.TIMES: {"times": [1]},
    Option.POPULATION: {"population": "treated"},
    Option.SENSITIVITY: {"sensitivity": {}},
    Option.PLUG_IN_ESTIMATOR: {"estimator": "ipw"},
    Option.VARYING_COST: {"cost": "n"},
}
OF_SEARCHES = {Option.LEARNING: "incremental_linear", Option.LEARNING_A_RULE: "linear_rule"}


@pytest.fixture(scope="module")
def prepared(embedded):
    """A kind's dataset, with a column for whatever an option needs; its fields; and its fit."""

    @cache
    def prepare(name):
        kind, coin = KINDS[name], ROW.hash(seed=0) % len(KINDS[name].fields.get("arms", "ab"))
        table = kind.table.with_columns(n=1, p=0.5, m0=0, m1=pl.col("x"), three=ROW % 3, coin=coin)
        dataset = embedded.upload(table.with_columns(ended=ROW.hash(seed=1) % 2, days=ROW % 7))
        return dataset, kind.fields, embedded.fit(dataset, **kind.fields)

    return prepare


def attempt(api, option, dataset, fields, fit):
    if option in OF_FITS:
        return api.try_fit(dataset, 60, **fields | {"folds": 2} | OF_FITS[option])
    if option in (Option.OWN_MODELS, Option.OWN_OUTCOME_MODEL):
        return api.post("/v1/fits/inputs", json={"dataset_id": dataset["id"], **STUDY, **fields})
    if option is Option.QUANTILE_CONSTRAINT:
        constraints = [{"type": "quantile", "level": 0.9, "threshold": 0}]
        return api.try_optimize(fit, 60, constraints=constraints, holdout=False)
    if option is Option.AS_SCORED:
        return api.try_evaluate(fit, policies=[{"type": "as_scored", "policy_id": api.policy(TREAT_NONE)["id"]}])
    if option in OF_EVALUATIONS:
        return api.try_evaluate(fit, **{"policies": [TREAT_NONE]} | OF_EVALUATIONS[option])
    if option in OF_SEARCHES:
        policy_class = {"type": OF_SEARCHES[option], "features": ["x"]}
        return api.try_optimize(fit, 60, policy_class=policy_class, holdout=False)
    if option is Option.EFFECTS:
        return api.try_effects(fit, 60, arm=1, modifiers=["x"])
    if option is Option.OTHER_WEIGHTINGS:
        return api.try_part(fit, "characteristics", weighting="treated")
    assert option is Option.SCORING
    return api.try_score(api.policy(TREAT_NONE)["id"], fit_id=fit["id"], dataset_id=dataset["id"])


@pytest.mark.parametrize("option", Option, ids=lambda option: option.name)
@pytest.mark.parametrize("column", COLUMNS)
def test_a_cell_is_served_or_refused_as_the_table_says(embedded, prepared, column, option):
    support, name = COLUMNS[column]
    response = attempt(embedded, option, *prepared(name))
    if option is Option.OWN_OUTCOME_MODEL and response.is_success:
        assert ("outcome" in pl.read_parquet(response.content).columns) == support.allows(option)
        return
    if not support.allows(option):
        assert response.status_code == 422 and response.json()["code"] in REFUSALS, response.text
        return
    assert response.is_success, response.text
    if response.status_code == 202:
        embedded.succeeded(response.json())


def test_the_manuals_table_is_the_codes():
    def line(cells):
        return f"| {' | '.join(cells)} |"

    rows = [
        line([option.value, *("yes" if support.allows(option) else "no" for support, _ in COLUMNS.values())])
        for option in Option
    ]
    table = "\n".join([line(["Option", *COLUMNS]), "|---" * (len(COLUMNS) + 1) + "|", *rows])
    assert f"\n{table}\n\n" in (ROOT / "docs" / "support.md").read_text()
