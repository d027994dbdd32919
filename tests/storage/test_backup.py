"""Backups made while the server runs, and restored into an empty place."""

import shutil

import polars as pl
import pytest

from oddshift.errors import SetupError
from oddshift.maintenance import backup as backups
from oddshift.maintenance.check import check
from oddshift.maintenance.restore import restore
from oddshift.services.shared.sweep import mark_for_sweep, sweep_artifacts
from oddshift.settings import Settings
from oddshift.startup import open_storage
from tests.support.client import KNOWN_MODELS, SLOW_MODEL, Client, expect, simulated
from tests.support.processes import Oddshift
from tests.support.stored import unpack_stored

COLLECTIONS = ("datasets", "fits", "policies", "optimizations", "effects")


def answers(api, fit, policy_id):
    evaluation = api.evaluate(fit, deltas=[0.5, 2], policies=[policy_id], by="g")
    listings = [api.get(f"/v1/{name}").json() for name in COLLECTIONS]
    effects = [api.part(job, "rows").text for job in listings[-1]["items"]]
    return evaluation["results"], api.score(policy_id, dataset_id=fit["dataset_id"], seed=1), listings, effects


@pytest.mark.parametrize("origin", ["sqlite and a folder", "postgres and s3"])
def test_a_restored_backup_gives_the_same_evaluations_and_scores(tmp_path, postgres, s3, origin):
    """Each kind of storage is restored into the other."""
    shared = {"database_url": postgres.new_database(), "artifact_url": f"{s3[0]}/{tmp_path.name}"}
    shared["environment"] = s3[1] | {"PGTZ": "Asia/Kolkata"}
    old, new = (shared, {}) if origin.startswith("postgres") else ({}, shared)
    original, restored = Oddshift(tmp_path / "old", **old), Oddshift(tmp_path / "new", **new)
    folder = tmp_path / "backup"
    with original, Client(original.url) as api:
        fit = api.fit(simulated(), outcome_model={"type": "xgboost"}, propensity_model={"type": "xgboost"})
        gone = api.upload(simulated(50), name="nul \x00 é")
        assert "2 datasets and 1 finished" in original.run("backup", folder).stdout
        api.delete(f"/v1/datasets/{gone['id']}")
        api.upload(simulated(60), name="nul \x00 é")
        policy_id = api.optimize(fit, holdout=False)["result"]["policy_id"]
        api.effects(api.fit({"id": fit["dataset_id"]}, folds=3, **KNOWN_MODELS))
        expected = answers(api, fit, policy_id)
        assert original.run("backup", folder).returncode == original.run("check").returncode == 0
        assert not list(folder.rglob(gone["id"]))
    shutil.rmtree(original.data_dir)
    assert restored.run("restore", folder).returncode == 0
    with restored, Client(restored.url) as api:
        assert answers(api, fit, policy_id) == expected
        assert api.optimize(fit)["result"]["feasible"]


def test_a_dataset_of_parts_is_checked_backed_up_from_a_bucket_and_restored(tmp_path, s3):
    original = Oddshift(tmp_path / "old", artifact_url=f"{s3[0]}/{tmp_path.name}", environment=s3[1])
    restored, table = Oddshift(tmp_path / "new"), simulated(2400)
    table = table.with_columns(id=pl.Series([f"p{row}" for row in range(len(table))]))
    with original, Client(original.url) as api:
        dataset = api.upload_parts([table[:1200], table[1200:]], column_missing=["id=p7"])
        expect(api.try_put_part(api.open_upload(), 1, table), 200)
        expected = api.values(api.fit(dataset, **KNOWN_MODELS))
        assert original.run("backup", tmp_path / "backup").returncode == original.run("check").returncode == 0
    assert restored.run("restore", tmp_path / "backup").returncode == 0
    with restored, Client(restored.url) as api:
        assert api.get(f"/v1/datasets/{dataset['id']}").json() == dataset
        assert api.values(api.fit(dataset, **KNOWN_MODELS)) == expected
    (cells,) = restored.data_dir.glob("artifacts/v1/datasets/*/shards/*/cells.parquet")
    cells.unlink()
    assert [*check(Settings(data_dir=restored.data_dir), False).faults.values()] == ["is missing"]


def test_jobs_unfinished_at_the_backup_run_after_the_restore_and_deletes_meanwhile_are_kept(tmp_path, monkeypatch):
    with Oddshift(tmp_path / "old", workers=1) as server, Client(server.url) as api:
        fit, doomed = api.fit(simulated(200)), api.fit(simulated(100))
        slow = expect(api.try_fit({"id": doomed["dataset_id"]}, outcome_model=SLOW_MODEL), 202)
        queued = expect(api.try_fit({"id": fit["dataset_id"]}), 202)
        copy = backups._copy_artifacts

        def delete_then_copy(*arguments):
            assert api.delete(f"/v1/datasets/{doomed['dataset_id']}?cascade=true").status_code == 204
            copy(*arguments)

        monkeypatch.setattr(backups, "_copy_artifacts", delete_then_copy)
        assert backups.backup(Settings(data_dir=server.data_dir), tmp_path / "backup").faults == {}
    restored = Oddshift(tmp_path / "new")
    restore(Settings(data_dir=restored.data_dir), tmp_path / "backup", False, False)
    with restored, Client(restored.url) as api:
        assert api.succeeded(queued)["result"] == fit["result"]
        assert api.get(f"/v1/fits/{slow['id']}").status_code == 404


@pytest.fixture
def released(tmp_path):
    """A data folder that the first release wrote, and its backup."""
    settings = Settings(data_dir=unpack_stored("format_1", tmp_path / "data"))
    before = (settings.data_dir / "oddshift.db").read_bytes()
    assert backups.backup(settings, tmp_path / "backup").fits == 2
    assert (settings.data_dir / "oddshift.db").read_bytes() == before
    return settings, tmp_path / "backup"


def test_check_names_what_is_missing_or_damaged_and_a_good_backup_is_not_replaced(released, tmp_path):
    settings, folder = released
    artifacts = settings.data_dir / "artifacts"
    (model := next(artifacts.rglob("0-1.json"))).write_text("{")
    (table := next(artifacts.rglob("table.parquet"))).unlink()
    finished = Oddshift(tmp_path).run("check")
    assert finished.returncode == 1 and "2 artifacts are missing or damaged" in finished.stderr
    assert f"{model.relative_to(artifacts)} does not open" in finished.stdout
    assert f"{table.relative_to(artifacts)} is missing" in finished.stdout
    backups.backup(settings, folder)
    assert restore(Settings(data_dir=tmp_path / "new"), folder, False, False).faults == {}


def test_nothing_is_overwritten(released, tmp_path):
    settings, folder = released
    open_storage(empty := Settings(data_dir=tmp_path / "empty"))
    for action, advice in (
        (lambda: restore(settings, folder, False, False), "not empty"),
        (lambda: restore(empty, tmp_path, False, False), "no finished Oddshift backup"),
        (lambda: backups.backup(settings, empty.data_dir), "neither empty nor an Oddshift backup"),
        (lambda: backups.backup(empty, folder), "another database"),
        (lambda: backups.backup(settings, settings.data_dir / "artifacts" / "copy"), "inside the artifact store"),
        (lambda: backups.backup(Settings(data_dir=tmp_path / "typo"), folder), "no Oddshift database"),
    ):
        with pytest.raises(SetupError, match=advice):
            action()
    assert not (tmp_path / "typo").exists() and check(settings, False).faults == {}
    assert restore(empty, folder, False, False).fits == 2


def test_a_damaged_backup_is_restored_only_on_request(released, tmp_path):
    _, folder = released
    next(folder.rglob("rows.parquet")).write_bytes(b"PAR1")
    with pytest.raises(SetupError, match="nothing was restored"):
        restore(Settings(data_dir=tmp_path / "new"), folder, False, False)
    assert len(restore(Settings(data_dir=tmp_path / "new"), folder, False, True).faults) == 1


def test_a_restored_copy_takes_neither_its_originals_store_nor_its_later_backup(released, tmp_path):
    production, folder = released
    store = open_storage(production)[1]
    backups.backup(production, folder)
    restore(staging := Settings(data_dir=tmp_path / "staging"), folder, False, False)
    backups.backup(production, folder)
    (tmp_path / "unmounted").mkdir()
    for action, advice in (
        (lambda: open_storage(staging.model_copy(update={"artifact_url": store.url})), "belongs to another"),
        (lambda: backups.backup(staging, folder), "backup of another database"),
        (
            lambda: backups.backup(production.model_copy(update={"artifact_url": f"{tmp_path}/unmounted"}), folder),
            "not the one",
        ),
        (lambda: restore(Settings(data_dir=folder), folder, False, False), "store inside the backup"),
    ):
        with pytest.raises(SetupError, match=advice):
            action()
    restore(rebuilt := Settings(data_dir=tmp_path / "rebuilt"), folder, False, False)
    assert backups.backup(rebuilt, folder).fits == 2


def test_the_sweep_spares_what_a_row_needs_whatever_a_tombstone_says(released):
    database, store = open_storage(released[0])
    before = store.keys("v1")
    with database.begin() as connection:
        for prefix in {"/".join(key.split("/")[:3]) for key in before}:
            mark_for_sweep(connection, prefix)
    sweep_artifacts(database, store, -1)
    assert store.keys("v1") == before
