"""Tables whose models are trained on a sample, on servers that take a few thousand rows for large."""

import numpy as np
import polars as pl
import pytest
from scipy.special import expit

from oddshift.client import connect
from oddshift.services.shards.keys import uniforms
from tests.support.client import (
    KNOWN_MODELS,
    TREAT_ALL,
    TREAT_NONE,
    codes,
    expect,
    is_near,
    message,
    refused,
    simulated,
)
from tests.support.influence import assert_reproduces
from tests.support.kinds import ROW
from tests.support.offers import OFFERS, roll_out, study
from tests.support.shards import assert_same_answer, sharded_server
from tests.support.survival import fit_survival, followed

ROWS, SAMPLE = 12_000, 2000
TABLE = simulated(ROWS)
LINEAR = {"propensity_model": {"type": "linear"}, "outcome_model": {"type": "linear"}, "folds": 3}
# A row is sampled if its own uniform number is low.
IS_UNSAMPLED = uniforms(np.arange(ROWS), 0, 1) > 0.5
EVERYONE = simulated(2_000_000, seed=1)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    with sharded_server(
        tmp_path_factory.mktemp("large"), shard_rows=4000, sample_rows=SAMPLE, max_rows_in_memory=10_000
    ) as api:
        yield api


@pytest.fixture(scope="module")
def cut_otherwise(tmp_path_factory):
    with sharded_server(tmp_path_factory.mktemp("otherwise"), shard_rows=2700, sample_rows=SAMPLE) as api:
        yield api


@pytest.fixture(scope="module")
def fitted(large):
    return large.fit(TABLE, **LINEAR)


def true_gain(delta):
    odds, effect = delta * EVERYONE["p"] / (1 - EVERYONE["p"]), EVERYONE["m1"] - EVERYONE["m0"]
    return ((odds / (1 + odds) - EVERYONE["p"]) * effect).mean()


def test_a_value_is_the_papers_formula_over_every_row(large):
    fit = large.fit(TABLE, **LINEAR, bias_correction=False)
    assert fit["result"]["rows_used"] == ROWS and abs(fit["result"]["sample"]["rows"] - SAMPLE) < 200
    p, mu0, mu1 = large.nuisances(fit).select("propensity", "mu0", "mu1").to_numpy().T
    a, y, total = TABLE["a"].to_numpy(), TABLE["y"].to_numpy(), 2 * p + 1 - p
    scores = (2 * a * (y - mu1) + (1 - a) * (y - mu0) + 2 * p * mu1 + (1 - p) * mu0) / total
    scores += 2 * (mu1 - mu0) * (a - p) / total**2
    (found,) = large.evaluate(fit, deltas=[2])["results"]
    assert (found["value"]["estimate"], found["value"]["std_error"]) == pytest.approx(
        (scores.mean(), scores.std() / ROWS**0.5)
    )
    assert is_near(found["difference"], true_gain(2))


def test_supplied_predictions_give_the_numbers_of_the_whole_table(large, embedded):
    """Nothing is trained, so the sample can play no part. One cluster spans every shard."""
    table = TABLE.with_columns(w=1 + ROW % 3, c=pl.when(ROW % 2 == 0).then(-1).otherwise(ROW % 900))
    asked = {"deltas": [0.5, 2], "policies": [TREAT_ALL], "by": "g", "sensitivity": {}}
    in_shards, whole = (api.fit(table, **KNOWN_MODELS, weights="w", clusters="c") for api in (large, embedded))
    assert in_shards["result"]["clusters"] == whole["result"]["clusters"] == 451
    assert_same_answer(large.evaluate(in_shards, **asked)["results"], embedded.evaluate(whole, **asked)["results"])


@pytest.mark.parametrize("design", [{}, {"clusters": "c", "repeats": 2}])
def test_the_size_of_the_shards_changes_no_number(large, cut_otherwise, design):
    table = TABLE.with_columns(c=ROW % 3001, harm=(pl.col("z") + pl.col("a") > 1) * 1)

    def everything(api):
        fit = api.fit(table, **LINEAR, **design, other_outcomes=["harm"])
        guardrail = {"type": "outcome", "column": "harm", "max_difference": 0.05}
        search = api.optimize(fit, constraints=[guardrail], policy_class={"type": "rule_tree"}, sensitivity={})
        return [fit, api.evaluate(fit, deltas=[2], by="x", bins=3), search, api.effects(fit)]

    assert_same_answer(everything(large), everything(cut_otherwise))


def test_a_cluster_is_in_one_fold_whether_or_not_its_rows_were_sampled(large):
    table = TABLE.with_columns(c=ROW * 7 % 2500)
    predictions = large.nuisances(large.fit(table, **LINEAR, clusters="c")).sort("row")
    assert predictions["row"].to_list() == list(range(ROWS))
    assert predictions.group_by(table["c"]).agg(pl.col("fold").n_unique())["fold"].max() == 1


def test_a_rare_arm_is_sampled_more_and_still_has_its_own_propensity(large):
    random = np.random.default_rng(0)
    table = TABLE.with_columns(a=(random.random(ROWS) < expit(TABLE["x"].to_numpy() - 5.5)) * 1)
    fit = large.fit(table, **LINEAR)
    assert fit["result"]["diagnostics"]["losses"]["treated"]["rows"] == table["a"].sum() < 100
    assert large.nuisances(fit)["propensity"].mean() == pytest.approx(table["a"].mean(), rel=0.15)


def test_copies_that_a_sample_would_hide_are_counted_once(large):
    doubled = pl.concat([TABLE.head(ROWS // 2), TABLE.head(1000)] * 2).sample(fraction=1, shuffle=True, seed=0)
    assert "intervals count 6,000 people" in message(large.fit(doubled, **LINEAR)["result"], "duplicate_rows")


def test_follow_up_is_counted_in_every_row(large, embedded):
    table = followed(9000)
    in_shards, whole = (fit_survival(api, table, {"horizon": 4}, **LINEAR) for api in (large, embedded))

    def counts(fit):
        arms = fit["result"]["diagnostics"]["survival"]["arms"]
        return [arm | {"times": [own | {"uncensored": None} for own in arm["times"]]} for arm in arms]

    assert counts(in_shards) == counts(whole)
    found, expected = (
        api.evaluate(fit, deltas=[2])["results"][0] for api, fit in ((large, in_shards), (embedded, whole))
    )
    for own, other in zip(found["times"], expected["times"], strict=True):
        assert abs(own["value"]["estimate"] - other["value"]["estimate"]) < other["value"]["std_error"]


def test_a_learned_policy_and_the_effects_are_measured_on_every_row(large, fitted):
    result = large.optimize(fitted, policy_class={"type": "linear_rule", "features": ["x"]}, baseline=TREAT_NONE)[
        "result"
    ]
    is_treated = result["policy"]["intercept"] + result["policy"]["coefficients"]["x"] * EVERYONE["x"] > 0
    held_out, (on_every_row,) = (
        result["held_out"],
        large.evaluate(fitted, policies=[result["policy"]], baseline=TREAT_NONE)["results"],
    )
    assert result["sample"] == fitted["result"]["sample"]
    assert is_near(held_out["difference"], (is_treated * (EVERYONE["m1"] - EVERYONE["m0"])).mean())
    assert held_out["difference"]["std_error"] == pytest.approx(on_every_row["difference"]["std_error"], rel=0.05)

    effects = large.effects(fitted, weighting="everyone")
    rows = large.table(effects, "rows")
    assert rows["row"].to_list() == list(range(ROWS))
    average, top = effects["result"]["average"], rows.filter(group=5)
    assert (average["estimate"], is_near(average, 0.5)) == (pytest.approx(rows["score"].mean()), True)
    # People whose predicted effects tie at a cut count partly in each fifth.
    assert effects["result"]["groups"][-1]["effect"]["estimate"] == pytest.approx(top["score"].mean(), rel=1e-2)
    assert len(top) == pytest.approx(ROWS / 5, rel=0.15)
    for job in (fitted, effects):
        assert f"sample of {fitted['result']['sample']['rows']:,}" in large.part(job, "report").text


def test_a_budget_and_fairness_are_measured_on_every_row(large):
    """The sample has none of the few costly rows, and nobody of the small group."""
    by_x = [row for row in TABLE["x"].arg_sort() if IS_UNSAMPLED[row]]
    table = TABLE.with_columns(
        price=pl.when(ROW.is_in(by_x[-3:])).then(5000).otherwise(1),
        area=pl.when(ROW.is_in(by_x[:4])).then(pl.lit("tiny")).otherwise("g"),
    )
    constraints = [
        {"type": "budget", "max": 0.6, "cost": "price"},
        {"type": "demographic_parity", "column": "area", "max": 1, "measure": "largest_gap"},
    ]
    rule = {"type": "rule_tree", "features": ["x"], "max_depth": 1}
    fit = large.fit(table, **LINEAR)
    result = large.optimize(fit, policy_class=rule, constraints=constraints, baseline=TREAT_NONE)["result"]
    scored = large.scoring(result["policy_id"], {"id": fit["dataset_id"]})
    table = table.with_columns(large.table(scored, "rows")["probability"])
    large.delete(f"/v1/scorings/{scored['id']}")
    spent = (table["probability"] * table["price"]).mean()
    rates = table.group_by("area").agg(pl.col("probability").mean())["probability"]
    budget, fairness = (own["held_out"]["estimate"] for own in result["constraints"])
    assert spent > 1.5
    assert (budget, fairness) == pytest.approx((spent, rates.max() - rates.min()), abs=0.02)
    assert "budget" in message(result, "constraint_fails_held_out")


def test_a_group_that_the_sample_has_few_of_is_named(large):
    table = TABLE.with_columns(site=pl.when(ROW >= ROWS - 150).then(pl.lit("new")).otherwise(pl.lit("old")))
    fit = large.fit(table, covariates=["x", "z", "site"], **LINEAR)
    said = message(large.evaluate(fit, deltas=[2], by="site"), "thin_sample")
    assert said.startswith("The group 'new' of 'site'")
    assert "of 150" in said


@pytest.mark.parametrize(
    ("outcome", "expected"),
    [
        (pl.when(ROW == 7777).then(1e6).otherwise("y"), {"extreme_outcome"}),
        (ROW.is_in([5001, 7777]), {"rare_outcome"}),
        (ROW % 300 == 0, {"thin_sample"}),
    ],
)
def test_the_outcome_is_checked_in_every_row(large, outcome, expected):
    result = large.fit(TABLE.with_columns(y=outcome), **LINEAR)["result"]
    assert codes(result) & {"constant_outcome", "extreme_outcome", "rare_outcome", "thin_sample"} == expected


def test_rows_without_weight_take_no_place_in_the_sample(large):
    result = large.fit(TABLE.with_columns(w=(ROW >= ROWS - 1500) * 1), weights="w", **LINEAR)["result"]
    assert result["sample"]["rows"] == result["rows_used"] == 1500


def test_the_influence_values_of_every_shard_give_the_value(large, fitted):
    for asked in ({"deltas": [2]}, {"policies": [TREAT_NONE], "population": "treated"}):
        assert_reproduces(large, large.evaluate(fitted, **asked))


def test_a_level_in_one_row_of_a_large_table_is_not_missed(large):
    odd = TABLE.with_columns(
        a=pl.when(ROW == 7777).then(2).otherwise("a"), g=pl.when(ROW == 9999).then(pl.lit("X")).otherwise("g")
    )
    refused(large.try_fit(odd), "too_many_arms")
    fit = large.fit(odd, **LINEAR, treated_level=1, control_level=0)
    assert message(fit["result"], "other_arms_dropped").startswith("1 rows with the treatment '2'")
    policies = [{"type": "incremental_linear", "intercept": 0, "coefficients": {f"g={level}": 1}} for level in "XY"]
    found = large.evaluate(fit, policies=policies, by="g")["results"]
    assert ["unknown_level" in codes(result) for result in found] == [False, True]
    assert [(group["level"], group["rows"]) for group in found[0]["groups"]][-1] == ("X", 1)


def test_a_fault_that_only_a_shard_shows_is_answered_as_one_of_the_request(large):
    fit = large.fit(TABLE.with_columns(price=pl.when(ROW == 11_001).then(-1.0).otherwise(0.1)), **KNOWN_MODELS)
    assert "shard 3 of 3" in refused(large.try_evaluate(fit, deltas=[2], cost="price"), "negative_cost")
    assert not expect(large.get("/v1/evaluations", params={"fit_id": fit["id"], "unfinished": True}), 200)["items"]


def test_what_needs_every_row_at_once_is_refused_with_the_size_that_would_do(large, fitted):
    dataset = {"id": fitted["dataset_id"]}
    responses = [
        large.try_evaluate(fitted, deltas=[2], quantiles=[0.5]),
        large.try_evaluate(fitted, deltas=[2], population={"dataset_id": dataset["id"]}),
        large.try_part(fitted, "characteristics"),
        large.try_fit(dataset, frequency="m0"),
        large.try_fit(dataset, over_time={"subject": "m0", "time": "m1", "outcome": "final"}),
    ]
    assert all("up to 10,000 rows" in refused(response, "too_many_rows_at_once") for response in responses)


def test_an_audit_in_shards_counts_each_person_once_and_gives_the_numbers_of_the_whole(large, embedded):
    def audited(api):
        fit = api.fit(study(1500), **OFFERS)
        policy_id = api.optimize(fit, policy_class={"type": "incremental_tree"}, cost=0.1)["result"]["policy_id"]
        people = roll_out(api, policy_id, 7000)
        table = pl.concat([people, people.head(1500), people.head(9).with_columns(id=None)])
        return api.audit(policy_id, table)["result"]

    in_shards, whole = audited(large), audited(embedded)
    assert in_shards["sampled_people"] < 3000 and in_shards["counts"]["repeated"] == 1500
    of_a_sample = dict.fromkeys(("sampled_people", "drift", "population_shift"))
    assert_same_answer(in_shards | of_a_sample, whole | of_a_sample)


@pytest.mark.parametrize("draw", [{"seed": 3}, {"seed": 3, "draw": "by_id", "id_column": "id", "holdout": 0.1}])
def test_scores_in_shards_are_those_of_the_whole_table(large, embedded, fitted, draw):
    bundle = large.export(large.policy({"type": "incremental", "delta": 2})["id"], fit_id=fitted["id"])
    table = TABLE.with_columns(id=pl.format("={}", ROW), g=pl.when(ROW == 9000).then(pl.lit("X")).otherwise("g"))

    def as_a_file(api):
        policy_id, dataset = expect(api.try_import(bundle), 201)["id"], api.upload(table)
        response = api.post(f"/v1/policies/{policy_id}/scores?format=csv", json={"dataset_id": dataset["id"], **draw})
        return policy_id, dataset, (response.text, response.headers["Oddshift-Warnings"])

    policy_id, dataset, scores = as_a_file(large)
    assert scores == as_a_file(embedded)[2]
    job = large.scoring(policy_id, dataset, **draw)
    assert large.part(job, "rows").text == scores[0]
    assert "the rows from 8,001 to 12,000" in job["result"]["warnings"][0]["message"]
    assert job["id"] in refused(large.delete(f"/v1/datasets/{dataset['id']}"), "in_use", 409)
    assert [each["id"] for each in large.get("/v1/scorings").json()["items"]] == [job["id"]]
    assert large.delete(f"/v1/datasets/{dataset['id']}?cascade=true").is_success


def test_the_client_saves_large_downloads_and_leaves_nothing_behind(large, fitted, tmp_path):
    with connect(str(large.base_url)) as client:
        fit, policy = client.get(fitted["id"]), client.policy({"type": "incremental", "delta": 2})
        datasets = len(list(client.list("datasets")))
        scores = pl.read_parquet(policy.save_scores(TABLE, tmp_path / "scores.parquet", fit=fit, seed=1))
        assert scores["treat"].to_list() == policy.score(TABLE, fit=fit, seed=1).treat
        assert len(list(client.list("datasets"))) == datasets and not list(client.list("scorings"))
        assert pl.read_csv(fit.save_nuisances(tmp_path / "nuisances.csv"))["row"].to_list() == list(range(ROWS))
        with pytest.raises(ValueError, match="must end in"):
            policy.save_scores(TABLE, tmp_path / "scores.xlsx", fit=fit)
