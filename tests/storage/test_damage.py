"""A flipped bit is named by check, backup and restore, and never reaches a result."""

import json
import shutil

import pytest

from oddshift.client import OddshiftError, connect
from oddshift.errors import SetupError
from oddshift.maintenance import backup as backups
from oddshift.maintenance.backup import MANIFEST, ROWS, backup
from oddshift.maintenance.check import check
from oddshift.maintenance.restore import restore
from oddshift.settings import Settings
from oddshift.storage.artifacts import ArtifactStore, record_key
from tests.support.client import Client, expect, refused, simulated
from tests.support.processes import Oddshift
from tests.support.stored import unpack_stored

LINEAR = {"propensity_model": {"type": "linear"}, "outcome_model": {"type": "linear"}}


def flip(path, share=0.5):
    content = bytearray(path.read_bytes())
    content[int(share * len(content))] ^= 1
    path.write_bytes(content)


def key_of(settings, name):
    return next(key for key in sorted(ArtifactStore(settings.artifacts).keys("v1")) if key.endswith(name))


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Oddshift(tmp_path_factory.mktemp("damage"), workers=1) as server, Client(server.url) as api:
        fit = api.fit(simulated(200), **LINEAR)
        yield server, api, fit, api.optimize(fit)["result"]["policy_id"]


@pytest.fixture
def backed_up(running, tmp_path):
    """A data folder of today's format that nothing is using, and its backup."""
    backup(Settings(data_dir=running[0].data_dir), tmp_path / "backup")
    restore(settings := Settings(data_dir=tmp_path / "data"), tmp_path / "backup", False, False)
    return settings, tmp_path / "backup"


def test_requests_and_jobs_name_the_damaged_file_and_work_once_it_is_back(running):
    server, api, fit, policy_id = running
    before, artifacts = api.values(fit), server.data_dir / "artifacts"
    for name, ask in (
        ("rows.parquet", lambda: api.try_evaluate(fit, deltas=[2])),
        ("table.parquet", lambda: api.get(f"/v1/datasets/{fit['dataset_id']}/rows")),
        ("models/0-0.json", lambda: api.try_score(policy_id, rows=[{"x": 0, "z": 0, "g": "F"}])),
    ):
        flip(path := next(artifacts.rglob(name)))
        response = ask()
        assert path.relative_to(artifacts).as_posix() in refused(response, "artifact_damaged", 503)
        assert "Retry-After" not in response.headers
        flip(path)
    flip(nested := next(artifacts.rglob("nested/*.parquet")))
    job = api.finished(expect(api.try_optimize(fit), 202))
    assert job["error"]["code"] == "artifact_damaged" and nested.name in job["error"]["detail"]
    assert "will try again" not in server.log
    shutil.rmtree(nested.parent)
    assert api.values(fit) == before and api.optimize(fit)["result"]["feasible"]


def test_the_client_does_not_ask_again_for_a_damaged_file(running):
    server, _, fit, _ = running
    flip(rows := next(server.data_dir.rglob("rows.parquet")))
    before = server.log.count("artifact_damaged")
    with pytest.raises(OddshiftError, match="artifact_damaged"):
        connect(server.url).get(fit["id"]).nuisances()
    flip(rows)
    assert server.log.count("artifact_damaged") == before + 1


@pytest.mark.parametrize("name", ["format_1_spread", "format_2"])
def test_old_artifacts_get_their_digests_when_first_checked(tmp_path, name):
    settings = Settings(data_dir=unpack_stored(name, tmp_path / "data"))
    store, artifacts = ArtifactStore(settings.artifacts), settings.data_dir / "artifacts"
    first = check(settings, False)
    keys = {key for key in store.keys("v1") if store.digests(key)}
    assert first.faults == {} and first.recorded == len(keys) > 5 and check(settings, False).recorded == 0
    for key in keys:
        flip(artifacts / key)
    assert check(settings, False).faults.keys() == keys


def test_check_names_the_parts_of_an_unfinished_fit(tmp_path):
    settings = Settings(data_dir=unpack_stored("format_2", tmp_path / "data"))
    part = next(key for key in sorted(ArtifactStore(settings.artifacts).keys("v1")) if "/parts/" in key)
    ArtifactStore(settings.artifacts).record_digest(part)
    flip(settings.data_dir / "artifacts" / part)
    assert list(check(settings, False).faults) == [part]


@pytest.mark.parametrize(("harm", "said"), [(flip, "damaged digest record"), (lambda path: path.unlink(), "lost its")])
def test_a_harmed_record_is_named_and_renewed_only_on_request(backed_up, harm, said):
    settings, _ = backed_up
    rows, table = key_of(settings, "rows.parquet"), key_of(settings, "table.parquet")
    harm(settings.data_dir / "artifacts" / record_key(rows))
    for _ in range(2):
        assert said in check(settings, False).faults[rows]
    flip(settings.data_dir / "artifacts" / table)
    assert list(check(settings, False, renew_digests=True).faults) == [table] == list(check(settings, False).faults)


def test_a_backup_names_a_damaged_original_and_keeps_its_own_copy(backed_up, tmp_path):
    settings, folder = backed_up
    flip(settings.data_dir / "artifacts" / (key := key_of(settings, "table.parquet")))
    assert list(backup(settings, tmp_path / "new backup").faults) == [key]
    assert "the backup holds a sound copy" in backup(settings, folder).faults[key]
    shutil.copyfile(folder / "artifacts" / key, settings.data_dir / "artifacts" / key)
    assert check(settings, False).faults == {}


def test_a_damaged_copy_is_refused_stays_damaged_if_restored_and_is_mended_by_a_backup(backed_up, tmp_path):
    settings, folder = backed_up
    flip(folder / "artifacts" / (key := key_of(settings, "0-0.json")))
    flip(folder / "artifacts" / record_key(other := key_of(settings, "rows.parquet")))
    with pytest.raises(SetupError, match=key):
        restore(new := Settings(data_dir=tmp_path / "new"), folder, False, False)
    assert restore(new, folder, False, True).faults.keys() == {key, other} == check(new, False).faults.keys()
    assert backup(settings, folder).faults == {}
    assert restore(Settings(data_dir=tmp_path / "newer"), folder, False, False).faults == {}


@pytest.mark.parametrize(("name", "share"), [(ROWS, 0.9), (MANIFEST, 0), (MANIFEST, 0.1), (MANIFEST, 0.7)])
def test_a_flipped_bit_in_a_backups_rows_or_manifest_is_refused(backed_up, tmp_path, name, share):
    settings, folder = backed_up
    flip(folder / name, share)
    with pytest.raises(SetupError, match="nothing was restored"):
        restore(Settings(data_dir=tmp_path / "new"), folder, False, False)
    assert backup(settings, folder).faults == {}
    assert restore(Settings(data_dir=tmp_path / "new"), folder, False, False).faults == {}


def test_a_backup_cut_off_between_its_rows_and_its_manifest_is_whole(backed_up, tmp_path, monkeypatch):
    settings, folder = backed_up
    put_in_place = backups._put_in_place

    def stop_after_rows(written, path):
        put_in_place(written, path)
        if path.name == ROWS:
            raise KeyboardInterrupt

    monkeypatch.setattr(backups, "_put_in_place", stop_after_rows)
    with pytest.raises(KeyboardInterrupt):
        backup(settings, folder)
    assert restore(Settings(data_dir=tmp_path / "new"), folder, False, False).faults == {}


def test_a_backup_without_digests_is_restored_and_its_artifacts_get_them(tmp_path):
    backup(Settings(data_dir=unpack_stored("format_2", tmp_path / "data")), folder := tmp_path / "backup")
    shutil.rmtree(folder / "artifacts" / "_oddshift")
    manifest = json.loads((folder / MANIFEST).read_text())
    (folder / MANIFEST).write_text(json.dumps({name: manifest[name] for name in ("database", "made_at")}))
    found = restore(new := Settings(data_dir=tmp_path / "new"), folder, False, False)
    assert found.faults == {} and found.recorded == len(ArtifactStore(new.artifacts).keys("v1"))
    assert not (folder / "artifacts" / "_oddshift").exists()
