"""The speed of scoring: one row against a health check, and a million rows from a bundle against the server."""

import json
import tempfile
import warnings
from argparse import Namespace
from collections.abc import Callable
from contextlib import closing
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np

from benchmarks.harness import print_header, print_row, run_studies
from benchmarks.service import as_parquet, covariates_of, gaps_table, timed, warm_server
from oddshift import load_policy
from oddshift.client import connect
from tests.support.client import NHEFS, NHEFS_STUDY, Client

DRAW = {"id_column": "id", "seed": 1, "draw": "by_id", "holdout": 0.1}


def _learned(api: Client, fit: dict) -> str:
    return str(api.optimize(fit, holdout=False, policy_class={"type": "incremental_tree"})["result"]["policy_id"])


def _medians(actions: list[Callable[[], object]], turns: int) -> list[float]:
    """They take turns, so that a busy moment falls on all alike."""
    return np.median([[timed(action)[0] for action in actions] for _ in range(turns)], axis=0).tolist()


def _ask(connection: HTTPConnection, path: str, body: bytes | None = None) -> None:
    """With the plainest client, since a slower one would add the same to both times, and flatter their ratio."""
    connection.request("POST" if body else "GET", path, body, {"Content-Type": "application/json"} if body else {})
    response = connection.getresponse()
    response.read()
    assert response.status == 200


def one_row(arguments: Namespace) -> None:
    table = gaps_table(20_000, 15)
    boosted = {"propensity_model": {"type": "xgboost"}}
    print_header("fit", "health check, ms", "one row, ms", "ratio")
    with warm_server() as (server, api), closing(HTTPConnection(urlsplit(server.url).netloc)) as connection:
        fits = {
            "NHEFS, 9 covariates": api.fit(NHEFS, **NHEFS_STUDY),
            "20,000 × 15": api.fit(as_parquet(table), covariates=covariates_of(table)),
            "the same, with boosted trees": api.fit(as_parquet(table), covariates=covariates_of(table), **boosted),
        }
        for name, fit in fits.items():
            first = api.get(f"/v1/datasets/{fit['dataset_id']}/rows?limit=1").json()["items"][0]
            row = {column: first[column] for column in fit["covariates"]} | {"id": "c1"}
            path, body = f"/v1/policies/{_learned(api, fit)}/scores", json.dumps({"rows": [row]} | DRAW).encode()
            connection.close()
            health, own = _medians(
                [partial(_ask, connection, "/healthz"), partial(_ask, connection, path, body)],
                arguments.repetitions or 1000,
            )
            print_row([name, 1000 * health, 1000 * own, own / health])


def many_rows(arguments: Namespace) -> None:
    table, people = gaps_table(20_000, 15), gaps_table(1_000_000, 15, 1).with_row_index("id")
    print_header("a million rows × 15", "server, s", "bundle, s", "ratio")
    with warm_server() as (server, api), connect(server.url) as client, tempfile.TemporaryDirectory() as folder:
        stored = client.get(_learned(api, api.fit(as_parquet(table), covariates=covariates_of(table))))
        loaded = load_policy(stored.export(Path(folder) / "policy.oddshift"))
        people.write_parquet(file := Path(folder) / "people.parquet")
        uploaded = client.upload(file)
        warnings.simplefilter("ignore")
        cases = {
            "from a file": (file, file),
            "from a frame": (people, people),
            "a frame, against a dataset": (uploaded, people),
        }
        for name, (sent, own) in cases.items():
            actions = [partial(stored.score, sent, **DRAW), partial(loaded.score, own, **DRAW)]
            theirs, ours = _medians(actions, arguments.repetitions or 3)
            print_row([name, theirs, ours, ours / theirs])


if __name__ == "__main__":
    run_studies(__doc__, one_row, many_rows)
