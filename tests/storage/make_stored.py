"""Writes a data folder for test_released_formats.py: python -m tests.storage.make_stored NAME

The server is whichever Oddshift Python finds, so PYTHONPATH can point at a release.
"""

import json
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing

import numpy as np
import polars as pl

from benchmarks.panel_designs import long_table
from oddshift.storage.artifacts import ArtifactStore
from tests.support.campaign import ARMS, campaign
from tests.support.client import ASYNC, TREAT_NONE, Client, expect, simulated
from tests.support.offers import DRAW, NO_MORE_COMPLAINTS, OFFERS, roll_out, study
from tests.support.panels import as_wide, evaluated, fit_panel, with_competing
from tests.support.processes import Oddshift, wait_until
from tests.support.stored import STORED
from tests.support.survival import fit_survival, followed

STUDY = {"covariates": ["x", "z", "u", "g"], "folds": 3}
DOUBLED = {"type": "incremental", "delta": 2}
CURVE = {"deltas": [0.5, 3], "policies": [{"type": "static", "treat": True}], "by": "g", "quantiles": [0.25, 0.5]}
# Each with its number of columns. Axes 0 to 2 are numbers, 3 is the category, and 6 is whether `u` is blank.
TERMS = [
    ({"kind": "curve", "column": 0}, 8),
    ({"kind": "step", "column": 1, "cut": 0.1}, 1),
    ({"kind": "product", "column": 0, "other": 3}, 2),
    ({"kind": "surface", "column": 0, "other": 1}, 25),
    ({"kind": "missing", "column": 2}, 1),
    ({"kind": "line", "column": 2}, 1),
    ({"kind": "level", "column": 0, "other": 2}, 1),
    ({"kind": "levels", "column": 0}, 4),
]
LINES = [{"kind": "line", "column": column} for column in (0, 1)]
BLOCKS = [
    [{"basis": "line", "axes": [0]}, {"basis": "levels", "axes": [3], "size": 4}],
    [{"basis": "slope", "axes": [1]}, {"basis": "halves", "axes": [6], "size": 2}],
    [{"basis": "bend", "axes": [0], "size": 3}, {"basis": "bumps", "axes": [1], "size": 4}],
    [{"basis": "stairs", "axes": [2], "size": 6}],
    [{"basis": "wave", "axes": [0], "size": 4, "at": 2.5}],
    [{"basis": "phases", "axes": [1], "size": 3, "at": 4.0, "points": [0.2]}],
    [{"basis": "halves", "axes": [0], "size": 2, "at": 0.3}, {"basis": "above", "axes": [1], "at": -0.4}],
    [{"basis": "below", "axes": [2], "at": 0.5}, {"basis": "among", "axes": [3], "points": [2]}],
    [{"basis": "values", "axes": [2], "size": 2, "points": [0.0]}],
    [{"basis": "kernel", "axes": [0, 1], "size": 2, "points": [0.5, -0.5, 0, 1], "weights": [2, 0.5, 0, 2]}],
    [{"basis": "score", "axes": [0, 1], "size": 2, "points": [0, 1], "weights": [1, -2], "inputs": LINES}],
]
NEAREST = [{"basis": "nearest", "axes": [0, 1], "size": 3, "points": [-1, 0, 1, 1, -1, 0], "weights": [1.5, 0.5]}]


def add_every_term(path):
    """No small study makes `auto` choose them all, so they are written into a model that it did choose."""
    model, terms = json.loads(path.read_text()), list(TERMS)
    if model["format_version"] > 1:
        for parts in BLOCKS if model["format_version"] == 2 else [*BLOCKS, NEAREST]:
            columns = int(np.prod([part.get("size", 1) for part in parts]))
            terms.append(({"kind": "block", "parts": [{"inputs": [], **part} for part in parts]}, columns))
    random, additive = np.random.default_rng(0), model["propensity"]["additive"]
    additive["terms"] = [{"kind": "intercept"}, *(term for term, _ in terms)]
    additive["coefficients"] = [[0.1], *(random.normal(0, 0.3, size).round(3).tolist() for _, size in terms)]
    root = path.parents[4]
    path.write_text(json.dumps(model))
    if model["format_version"] > 2:
        ArtifactStore(str(root)).record_digest(path.relative_to(root).as_posix())
    return model["format_version"]


def add_arms(api):
    """Resources that hold whatever several arms, logs and counts add to the format; and some scores."""
    table = campaign(120).with_columns(n=1 + pl.int_range(pl.len()) % 2, chance=0.3)
    dataset, design = api.upload(table.write_csv(float_precision=2).encode()), {"arms": ARMS, "folds": 2}
    fit = api.fit(dataset, **design, frequency="n", where=[{"column": "x", "min": -2}])
    log = api.fit(dataset, **design, covariates=[], propensity_model={"type": "logged", "column": "chance"})
    policy = api.policy({"type": "incremental_arms", "arms": {"call": 3}})
    made = [("fits", fit), ("fits", log), ("evaluations", api.evaluate(fit, policies=[policy["id"]]))]
    made.append(("evaluations", api.evaluate(log, policies=[{"type": "uniform_arms"}])))
    request = {"fit_id": fit["id"], "dataset_id": dataset["id"]}
    scores = {"policy": policy["id"], "request": request} | api.score(policy["id"], **request)
    return {f"/v1/{kind}/{resource['id']}": resource for kind, resource in made}, scores


def add_panel(api):
    table = long_table("initiation", 80, 3, True, 0).write_csv(float_precision=2).encode()
    fit = fit_panel(api, table, {"outcome": "event"}, covariates=["level"], folds=2)
    return {f"/v1/fits/{fit['id']}": fit, f"/v1/evaluations/{(found := evaluated(api, fit, deltas=[2]))['id']}": found}


def add_layouts(api):
    """A panel with an opening visit, a wave of outcomes alone, a carried covariate and a subject's one outcome."""
    table = long_table("visits", 80, 4, False, 0, dropout=False).with_columns(
        a=pl.when(pl.col("time").is_between(2, 3)).then("a"), age=pl.when(time=1).then("age")
    )
    made = {}
    for own in (table, table.with_columns(pl.col("y").last().over("id"))):
        fit = fit_panel(api, own.write_csv(float_precision=2).encode(), {"every": 1}, folds=2)
        found = evaluated(api, fit, deltas=[2])
        made |= {f"/v1/fits/{fit['id']}": fit, f"/v1/evaluations/{found['id']}": found}
    return made


def add_events(api):
    """A time to an event, and a wide table with a competing one."""
    timed = fit_survival(api, followed(200).write_csv(float_precision=2).encode(), {"horizon": 4}, folds=2)
    asked = {"outcome": "event", "competing": [2], "columns": {n: [f"{n}1", f"{n}2"] for n in ("a", "y", "marker")}}
    table = as_wide(with_competing(100, 2)).write_csv(float_precision=2).encode()
    wide = api.fit(table, covariates=["marker"], over_time=asked, folds=2)
    made = [("fits", timed), ("evaluations", api.evaluate(timed, deltas=[2]))]
    made += [("fits", wide), ("evaluations", evaluated(api, wide, deltas=[2]))]
    return {f"/v1/{kind}/{resource['id']}": resource for kind, resource in made}


def add_own_predictions(api, dataset):
    """A dataset with added columns, and a fit of it that has no bias correction."""
    added = api.upload(pl.DataFrame({"chance": np.linspace(0.3, 0.6, dataset["rows"])}), added_to=dataset["id"])
    fit = api.fit(added, **STUDY, propensity_model={"type": "column", "column": "chance"}, bias_correction=False)
    made = [("datasets", added), ("fits", fit), ("evaluations", api.evaluate(fit, deltas=[2]))]
    return {f"/v1/{kind}/{resource['id']}": resource for kind, resource in made}


def add_defences(api, fit):
    hidden = {"cf_y": 0.03, "cf_d": 0.03}
    grouped = evaluated(api, fit, deltas=[2], by="x", bins=[0], sensitivity=hidden | {"benchmarks": [["z"]]})
    carried = evaluated(api, fit, deltas=[2], population={"dataset_id": fit["dataset_id"]})
    budget = {"type": "budget", "max": 0.6, "confidence": 0.9}
    search = api.optimize(fit, constraints=[budget], sensitivity=hidden, cost=0.1)
    made = [("evaluations", grouped), ("evaluations", carried), ("optimizations", search)]
    return {f"/v1/{kind}/{resource['id']}": resource for kind, resource in made}


def add_policies_in_use(api):
    """Other outcomes, a guarded rule, an audit and an imported policy; and that one's scores."""
    fit = api.fit(study(200).write_csv(float_precision=2).encode(), **OFFERS)
    guardrail = NO_MORE_COMPLAINTS | {"max_difference": 0.05}
    search = api.optimize(fit, policy_class={"type": "rule_tree"}, constraints=[guardrail], baseline=TREAT_NONE)
    policy_id = search["result"]["policy_id"]
    audit = api.audit(policy_id, roll_out(api, policy_id, 100).write_csv(float_precision=2).encode())
    imported = expect(api.try_import(api.export(api.policy(DOUBLED)["id"], fit_id=fit["id"])), 201)
    made = [("fits", fit), ("optimizations", search), ("audits", audit), ("policies", imported)]
    made.append(("evaluations", api.evaluate(fit, policies=[{"type": "as_scored", "policy_id": imported["id"]}])))
    request = {"dataset_id": fit["dataset_id"]} | DRAW
    scores = {"policy": imported["id"], "request": request} | api.score(imported["id"], **request)
    return {f"/v1/{kind}/{resource['id']}": resource for kind, resource in made}, scores


def add_effects(api):
    """A fit with labels, who benefits under it, and the effects that that predicts."""
    fit = api.fit(simulated(200).write_csv(float_precision=2).encode(), folds=3, labels={"x": "Age"})
    job, request = api.effects(fit, rank_by=["z"]), {"dataset_id": fit["dataset_id"]}
    path = f"/v1/effects/{job['id']}"
    predicted = expect(api.post(f"{path}/predictions", json=request), 200)
    return {f"/v1/fits/{fit['id']}": fit, path: job}, {"path": path, "request": request, "effect": predicted["effect"]}


def keep_folder(server, name, expected):
    shutil.copytree(server.data_dir / "artifacts", STORED / name / "artifacts")
    with closing(sqlite3.connect(server.data_dir / "oddshift.db")) as database:
        (STORED / name / "database.sql").write_text("\n".join(database.iterdump()))
    (STORED / name / "expected.json").write_text(json.dumps(expected))


def main(name):
    table = simulated(150).select("x", "z", "g", "a", "y", u=pl.when(pl.col("p") < 0.6).then(pl.col("m0")))
    with tempfile.TemporaryDirectory() as folder:
        server = Oddshift(folder, workers=1, spread_rows=100)
        with server, Client(server.url) as api:
            dataset = api.upload(table.write_csv(float_precision=2, null_value="NA").encode())
            fit = api.fit(dataset, **STUDY)
            version = add_every_term(server.data_dir / "artifacts" / "v1" / "fits" / fit["id"] / "models" / "0-0.json")
            search = api.optimize(fit, policy_class={"type": "incremental_tree"})
            policy_id, evaluation = search["result"]["policy_id"], api.evaluate(fit, **CURVE)
            made = {"datasets": dataset["id"], "fits": fit["id"], "optimizations": search["id"]}
            made |= {"policies": policy_id, "evaluations": evaluation["id"]}
            resources = {f"/v1/{kind}/{own}": api.get(f"/v1/{kind}/{own}").json() for kind, own in made.items()}
            request = {"dataset_id": dataset["id"]} | ({"id_column": "x"} if version > 1 else {})
            scores = [{"policy": policy_id, "request": request} | api.score(policy_id, **request)]
            effects = []
            if version > 1:
                of_arms, scored = add_arms(api)
                resources, scores = resources | of_arms | add_panel(api) | add_defences(api, fit), [*scores, scored]
            if version > 2:
                resources |= add_layouts(api) | add_own_predictions(api, dataset) | add_events(api)
                in_use, scored = add_policies_in_use(api)
                of_effects, predicted = add_effects(api)
                resources, scores, effects = resources | in_use | of_effects, [*scores, scored], [predicted]
            queued = [expect(api.try_fit(dataset, **STUDY | {"folds": 6}), 202)]
            wait_until(lambda: "part 3 started" in server.log, pause=0.002)
            server.kill()
        server.workers = 0
        with server, Client(server.url) as api:
            responses = [api.try_fit(dataset, **STUDY | {"folds": folds}) for folds in (1, 2)] + [api.try_optimize(fit)]
            if version > 1:
                responses.append(api.post("/v1/evaluations", json={"fit_id": fit["id"], **CURVE}, headers=ASYNC))
            if version > 2:
                responses.append(api.try_effects(fit))
            queued += [expect(response, 202) for response in responses]
        expected = {"resources": resources, "scores": scores, "effects": effects}
        keep_folder(server, name, expected | {"queued": [job["id"] for job in queued]})


if __name__ == "__main__":
    main(sys.argv[1])
