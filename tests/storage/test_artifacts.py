import os

import polars as pl
import pytest

from oddshift.errors import UnavailableError
from oddshift.storage.artifacts import ArtifactStore
from tests.support.client import Client, simulated
from tests.support.processes import Oddshift


@pytest.fixture(params=["folder", "s3"])
def url(request, tmp_path, monkeypatch):
    if request.param == "folder":
        return str(tmp_path / "odd [name]*")
    bucket, environment = request.getfixturevalue("s3")
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    return f"{bucket}/{tmp_path.name}"


def test_frames_and_json_come_back_as_they_went(url):
    store, frame = ArtifactStore(url), pl.DataFrame({"*": [1.5, None], "^a.*$": ["é", "b"], "ab": [1, 2]})
    store.put_frame("a/table.parquet", frame)
    store.put_json("a/model.json", {"x": [0.1, 1e-300]})
    assert store.get_frame("a/table.parquet").rows() == frame.rows()
    assert store.get_frame("a/table.parquet", ["^a.*$", "*"]).rows() == [("é", 1.5), ("b", None)]
    assert store.get_json("a/model.json") == {"x": [0.1, 1e-300]}


def test_deleting_a_folder_spares_its_neighbours(url):
    store = ArtifactStore(url)
    for key in ("a/1/x", "a/1/deep/y", "a/10/x"):
        store.put(key, b"data")
    store.delete("a/1")
    store.delete("never/there")
    for prefix in ("", "a", "a/..", "/a/1"):
        with pytest.raises(ValueError, match="not a folder"):
            store.delete(prefix)
    store.check()
    assert store.keys("") == {"a/10/x"}


def test_a_lost_artifact_is_an_outage_not_a_crash(url):
    for read in (ArtifactStore(url).get_json, ArtifactStore(url).get_frame):
        with pytest.raises(UnavailableError):
            read("absent")


def test_the_service_runs_on_the_store_and_deleting_leaves_nothing(url, tmp_path, embedded):
    environment = {name: value for name, value in os.environ.items() if name.startswith("AWS_")}
    with Oddshift(tmp_path / "server", artifact_url=url, environment=environment) as server, Client(server.url) as api:
        fit = api.fit(simulated())
        assert api.values(fit) == embedded.values(embedded.fit(simulated()))
        learned = api.optimize(fit)["result"]["policy_id"]
        assert len(api.score(learned, dataset_id=fit["dataset_id"])["probability"]) == 600
        assert api.get("/readyz").status_code == 200
        assert len(ArtifactStore(url).keys("v1")) > 10
        assert api.delete(f"/v1/datasets/{fit['dataset_id']}?cascade=true").status_code == 204
        assert ArtifactStore(url).keys("") == set()
        assert not list((server.data_dir / "scratch").iterdir())
