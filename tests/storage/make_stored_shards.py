"""Writes a data folder of tables and jobs in shards: python -m tests.storage.make_stored_shards NAME"""

import sys
import tempfile

import polars as pl

from tests.storage.make_stored import DOUBLED, keep_folder
from tests.support.client import ASYNC, JOBS, Client, expect, simulated
from tests.support.kinds import ROW
from tests.support.offers import DRAW, OFFERS, roll_out, study
from tests.support.panels import LINEAR
from tests.support.processes import Oddshift, wait_until
from tests.support.survival import fit_survival, followed

MODELS = LINEAR | {"folds": 2}


def rounded(table):
    return table.with_columns(pl.selectors.float().round(2))


def by_path(jobs):
    return {f"/v1/{JOBS[job['id'].partition('_')[0]]}/{job['id']}": job for job in jobs}


def add_audit(api):
    search = api.optimize(api.fit(rounded(study(200)), **OFFERS), policy_class={"type": "incremental_tree"})
    policy_id = search["result"]["policy_id"]
    return api.audit(policy_id, rounded(roll_out(api, policy_id, 330)))


def main(name):
    table = simulated(330).select("x", "z", "g", "a", "y", id=ROW, c=ROW % 70, harm=(pl.col("p") > 0.5) * 1)
    with tempfile.TemporaryDirectory() as folder:
        server = Oddshift(folder, workers=1, shard_rows=150, sample_rows=200)
        with server, Client(server.url) as api:
            dataset = api.upload_parts(list(rounded(table).iter_slices(200)))
            fit = api.fit(dataset, **MODELS)
            fits = [fit, api.fit(dataset, **MODELS, clusters="c", other_outcomes=["harm"])]
            fits.append(fit_survival(api, rounded(followed(330)), {"horizon": 4}, **MODELS))
            search, effects = api.optimize(fit), api.effects(fit)
            policy_id = search["result"]["policy_id"]
            scoring = api.scoring(policy_id, dataset, **DRAW)
            jobs = [*fits, *(api.evaluate(own, deltas=[2]) for own in fits), search, effects, scoring, add_audit(api)]
            request = {"dataset_id": dataset["id"]}
            predicted = expect(api.post(f"/v1/effects/{effects['id']}/predictions", json=request), 200)
            expected = {
                "resources": by_path(jobs) | {f"/v1/datasets/{dataset['id']}": dataset},
                "scores": [{"policy": policy_id, "request": request} | api.score(policy_id, **request)],
                "effects": [{"path": f"/v1/effects/{effects['id']}", "request": request} | predicted],
                "scorings": {scoring["id"]: api.part(scoring, "rows").text},
            }

            queued = [expect(api.try_fit(dataset, **MODELS, clusters="c"), 202)]
            cut_at = f'"step 1 of stage 7 started", "job_id": "{queued[0]["id"]}"'
            wait_until(lambda: cut_at in server.log, pause=0.002)
            server.kill()
        server.workers = 0
        with server, Client(server.url) as api:
            responses = [api.try_fit(dataset, **MODELS), api.try_scoring(policy_id, dataset)]
            responses.append(
                api.post("/v1/evaluations", json={"fit_id": fit["id"], "policies": [DOUBLED]}, headers=ASYNC)
            )
            queued += [expect(response, 202) for response in responses]
        keep_folder(server, name, expected | {"queued": [job["id"] for job in queued]})


if __name__ == "__main__":
    main(sys.argv[1])
