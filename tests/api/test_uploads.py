"""Tables that come in parts."""

import hashlib
import json
import zipfile
from concurrent.futures import ThreadPoolExecutor
from io import BytesIO

import polars as pl
import pytest

from tests.support.client import KNOWN_MODELS, as_parquet, expect, refused, simulated

ONE, TWO = pl.DataFrame({"a": [1, 2], "b": ["x", "y"]}), pl.DataFrame({"a": [3.5], "b": ["z"]})


def shown(api, dataset, part):
    return expect(api.get(f"/v1/datasets/{dataset['id']}/{part}"), 200)


def test_an_upload_takes_parts_in_any_order_and_every_step_can_be_repeated(api):
    upload = api.open_upload(name="visits")
    path, contents = f"/v1/uploads/{upload['id']}", [as_parquet(part) for part in (ONE, ONE.clear(), TWO)]
    with ThreadPoolExecutor(3) as pool:
        sent = list(pool.map(lambda number: api.try_put_part(upload, number, contents[number - 1]), (3, 1, 3)))
    assert expect(sent[0], 200) == expect(sent[2], 200)
    refused(api.try_put_part(upload, 3, ONE), "part_differs", 409)
    assert "arrived: 2." in refused(api.try_complete(upload, 3), "parts_missing", 409)
    assert expect(api.try_put_part(upload, 2, contents[1]), 200)["rows"] == 0
    refused(api.try_complete(upload, 2), "parts_miscounted", 409)

    digests = [hashlib.sha256(content).hexdigest() for content in contents]
    received = expect(api.get(path), 200)
    assert [(part["sha256"], part["rows"]) for part in received["parts"]] == list(zip(digests, (2, 0, 1), strict=True))
    response = api.try_complete(upload, 3)
    dataset = expect(response, 201)
    assert dataset == expect(api.try_complete(upload, 3), 201) == api.get(response.headers["Location"]).json()
    assert (dataset["name"], dataset["rows"], dataset["parts"]) == ("visits", 3, 3)
    assert dataset["sha256"] == hashlib.sha256("".join(digests).encode()).hexdigest()
    assert [row["a"] for row in shown(api, dataset, "rows")["items"]] == [1, 2, 3.5]

    expect(api.try_put_part(upload, 1, contents[0]), 200)
    refused(api.try_put_part(upload, 4, TWO), "upload_completed", 409)
    (listed,) = expect(api.get("/v1/uploads?order=newest&limit=1&view=summary"), 200)["items"]
    assert (listed["dataset_id"], listed["rows"], listed["parts_received"]) == (dataset["id"], 3, 3)
    assert api.delete(f"/v1/datasets/{dataset['id']}").status_code == 204
    refused(api.get(path), "not_found", 404)


def test_a_refused_part_is_named_and_leaves_nothing(embedded, sqlite_server):
    def shards():
        return set(sqlite_server.data_dir.glob("artifacts/v1/datasets/*/shards/*"))

    api, before = embedded, shards()
    refused(api.post("/v1/uploads", json={"column_missing": ["99"]}), "invalid_option")
    upload = api.open_upload(text_columns=["b"])
    refused(api.try_complete(upload, 1), "parts_missing", 409)
    expect(api.try_put_part(upload, 1, ONE), 200)
    words = api.try_put_part(upload, 2, TWO.with_columns(a=pl.lit("many")))
    assert "'a' has numbers in '1.parquet', but text in '2.parquet'" in refused(words, "parts_disagree")
    assert words.json()["remedy"] == {"pointer": "/text_columns", "value": ["b", "a"]}
    assert "lacks 'a' and adds 'c'" in refused(api.try_put_part(upload, 2, TWO.rename({"a": "c"})), "parts_disagree")
    assert "copy of '1.parquet'" in refused(api.try_put_part(upload, 2, ONE), "duplicate_part")
    refused(api.try_put_part(upload, 2, TWO, "1.parquet", first_row=1), "duplicate_part")
    assert "'2.parquet'" in refused(api.try_put_part(upload, 2, as_parquet(TWO)[:-9]), "damaged_file")
    refused(api.try_put_part(upload, 2, b"a,b\n1,x\n"), "unsupported_format")
    assert len(shards() - before) == 1

    expect(api.try_put_part(upload, 2, TWO, "1.parquet", first_row=5), 200)
    assert "from 2 to 4" in refused(api.try_complete(upload, 2), "parts_missing", 409)
    assert api.delete(f"/v1/uploads/{upload['id']}").status_code == 204
    refused(api.try_put_part(upload, 3, TWO), "not_found", 404)
    assert shards() == before


def test_a_dataset_of_parts_serves_as_one_file_does(embedded):
    api, table = embedded, simulated(300).with_row_index("id")
    table = table.with_columns(g=pl.when(pl.col("id") == 250).then(pl.lit("f")).otherwise("g"))
    joined = api.upload_parts([table[:20], table[20:200].select(reversed(table.columns)), table[200:]])
    whole = api.upload(as_parquet(table))
    for ours, theirs in zip(joined["columns"], whole["columns"], strict=True):
        assert ours == theirs | {"mean": theirs["mean"] and pytest.approx(theirs["mean"])}
    assert joined["warnings"] == whole["warnings"] != []
    for part in ("rows", "rows?offset=190&limit=200", "profile"):
        assert shown(api, joined, part) == shown(api, whole, part)
    fit = api.fit(joined, **KNOWN_MODELS)
    assert api.values(fit) == api.values(api.fit(whole, **KNOWN_MODELS))

    policy = api.policy({"type": "incremental_linear", "coefficients": {"x": 1, "g=F": 1}})
    with zipfile.ZipFile(BytesIO(bundle := api.export(policy["id"], fit_id=fit["id"]))) as archive:
        assert "shard" not in json.dumps([archive.read(name).decode() for name in archive.namelist()])
    imported = expect(api.try_import(bundle), 201)
    scores = [api.score(imported["id"], dataset_id=each["id"], id_column="g") for each in (joined, whole)]
    assert scores[0] == scores[1]

    wider = [api.upload(pl.DataFrame({"more": range(300)}), added_to=each["id"]) for each in (joined, whole)]
    assert "parts" not in wider[0]
    assert shown(api, wider[0], "rows?limit=300") == shown(api, wider[1], "rows?limit=300")
    assert api.score(imported["id"], dataset_id=wider[0]["id"], id_column="g") == scores[0]
