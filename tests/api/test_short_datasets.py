"""A dataset that an earlier reader may have stored short warns of it, and so does all that rests on it."""

import json
import sqlite3
from contextlib import closing

import pytest

from oddshift.services.shared.lost_rows import may_be_short
from tests.support.client import KNOWN_MODELS, codes, expect, simulated

CODE = "rows_may_be_missing"
LONG = simulated(7000)


def as_if_released(server, dataset):
    (path,) = server.data_dir.glob("*.db")
    with closing(sqlite3.connect(path, timeout=60)) as database, database:
        database.execute(
            "UPDATE datasets SET result = json_remove(result, '$.reader_version') WHERE id = ?", [dataset["id"]]
        )


def times_warned(resource):
    return [warning["code"] for warning in (resource.get("result") or resource)["warnings"]].count(CODE)


def test_the_warning_reaches_results_that_were_stored_before_it_and_after(sqlite_server, embedded):
    content = LONG.write_ndjson().encode()
    assert len(content) > 2**20
    dataset = embedded.upload(content)
    fit, other = embedded.fit(dataset, **KNOWN_MODELS), embedded.fit(simulated(), **KNOWN_MODELS)
    learned = embedded.optimize(fit, policy_class={"type": "incremental_tree", "max_depth": 1, "features": ["x"]})
    policy_id = learned["result"]["policy_id"]

    def on_target():
        return embedded.succeeded(
            embedded.try_evaluate(other, deltas=[2], population={"dataset_id": dataset["id"]}).json()
        )

    paths = [
        f"datasets/{dataset['id']}",
        f"fits/{fit['id']}",
        f"optimizations/{learned['id']}",
        f"policies/{policy_id}",
    ]
    paths += [f"evaluations/{each['id']}" for each in (embedded.evaluate(fit, deltas=[2]), on_target())]

    def warned():
        return [times_warned(expect(embedded.get(f"/v1/{path}"), 200)) for path in paths]

    assert warned() == [0] * 6
    as_if_released(sqlite_server, dataset)
    assert warned() == [1] * 6
    assert "7,000 rows" in embedded.get(f"/v1/{paths[4]}/report").text
    listed = embedded.get("/v1/fits", params={"order": "newest", "limit": 2}).json()["items"]
    assert list(map(times_warned, listed)) == [0, 1]
    later = [embedded.evaluate(fit, deltas=[2]), on_target()]
    paths = [f"evaluations/{each['id']}" for each in later]
    assert list(map(times_warned, later)) == warned() == [1, 1]
    assert times_warned(embedded.score(policy_id, dataset_id=dataset["id"])) == 1
    assert times_warned(embedded.score(policy_id, rows=LONG.head(2).to_dicts())) == 1


@pytest.mark.parametrize("content", [LONG.head(3000).write_json(), LONG.write_csv()], ids=["small", "csv"])
def test_a_dataset_that_could_not_be_hit_is_not_warned_of(sqlite_server, embedded, content):
    dataset = embedded.upload(content.encode())
    as_if_released(sqlite_server, dataset)
    assert CODE not in codes(embedded.get(f"/v1/datasets/{dataset['id']}").json())


@pytest.mark.parametrize("indent", [None, 4])
@pytest.mark.parametrize(
    "record",
    [
        lambda row: {"a": row % 2},
        lambda row: {"y": row / 7, "home": {"town": {"name": "Zürich"}}},
        lambda row: {"note": f"n{row} " + "é" * (row % 400)},
    ],
    ids=["narrow", "nested", "long text"],
)
def test_the_rows_of_one_block_are_enough_to_warn(embedded, record, indent):
    sample = json.dumps(list(map(record, range(400))), indent=indent)
    rows = 400 * 2**20 // len(sample)
    assert may_be_short(embedded.upload(json.dumps(list(map(record, range(rows))), indent=indent).encode()))
