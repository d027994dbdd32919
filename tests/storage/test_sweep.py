"""Only what Oddshift made, marked and no longer uses is ever deleted."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.client import Client, expect, refused, simulated
from tests.support.processes import Oddshift, wait_until

CRASH = """
import sys, pathlib, oddshift.storage.scratch as scratch
print(scratch.ScratchFolder(pathlib.Path(sys.argv[1])).path)
"""


def abandon(parent):
    """A scratch folder whose process has ended."""
    path = subprocess.run([sys.executable, "-c", CRASH, parent], check=True, capture_output=True, text=True).stdout
    return Path(path.strip())


def old_folder(path):
    path.mkdir(parents=True, exist_ok=True)
    (path / "file").write_bytes(b"rows")
    for item in (path / "file", path):
        os.utime(item, (time.time() - 10**6,) * 2)
    return path


def sweep_once_more(server):
    upload = abandon(server.data_dir / "scratch")
    wait_until(lambda: not upload.exists())


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A server whose data folder was somebody's before, and that sweeps all the time."""
    folder = tmp_path_factory.mktemp("home")
    (temporary := folder / "tmp").mkdir()
    server = Oddshift(folder, sweep_after_seconds=0.5, environment={"TMPDIR": str(temporary)})
    for name in ("thesis", "upload-notes", "tmpabcd1234"):
        old_folder(server.data_dir / "scratch" / name)
    (server.data_dir / "scratch" / "upload-link").symlink_to(old_folder(abandon(folder / "elsewhere")))
    with server, Client(server.url) as api:
        yield server, api


def test_foreign_folders_and_links_in_scratch_are_left_alone(home):
    server, _ = home
    sweep_once_more(server)
    for name in ("thesis", "upload-notes", "tmpabcd1234", "upload-link"):
        assert (server.data_dir / "scratch" / name / "file").read_bytes() == b"rows"


def test_the_sweep_removes_what_a_crash_abandoned_and_nothing_else(home):
    server, api = home
    fit, doomed = api.fit(simulated(100)), api.upload(simulated(50))
    api.delete(f"/v1/datasets/{doomed['id']}")
    artifacts = server.data_dir / "artifacts" / "v1"
    late_write, stranger = artifacts / "datasets" / doomed["id"], artifacts / "datasets" / "from_another_database"
    upload = abandon(server.data_dir / "scratch")
    old_folder(stranger)
    with closing(sqlite3.connect(server.data_dir / "oddshift.db", timeout=60)) as database, database:
        # Written while the sweep is locked out, and marked again in case it has passed already.
        database.executemany(
            "INSERT OR REPLACE INTO tombstones VALUES (?, 1)",
            [(prefix,) for prefix in (f"v1/datasets/{doomed['id']}", "v1/datasets", "../scratch/thesis", "")],
        )
        late_write.mkdir()
    wait_until(lambda: not late_write.exists() and not upload.exists())
    sweep_once_more(server)
    assert stranger.exists() and not (artifacts / "fits" / fit["id"] / "parts").exists()
    assert api.evaluate(fit, deltas=[2])["results"] and (server.data_dir / "scratch" / "thesis").exists()
    logged = {json.loads(line).get("path") for line in server.log.splitlines()}
    assert {str(upload), f"v1/datasets/{doomed['id']}"} <= logged


def test_deleting_a_resource_follows_no_link(home, tmp_path):
    server, api = home
    dataset = api.upload(simulated(50))
    folder = server.data_dir / "artifacts" / "v1" / "datasets" / dataset["id"]
    folder.symlink_to(old_folder(folder.rename(tmp_path / "moved")))
    assert api.delete(f"/v1/datasets/{dataset['id']}").status_code == 204
    assert (tmp_path / "moved" / "file").exists() and "behind a link" in server.log


def upload_with_a_pause(server, api, during):
    before = set((server.data_dir / "scratch").glob("*/upload"))

    def body():
        yield b"a,b\n1,2\n"
        (file,) = wait_until(lambda: set((server.data_dir / "scratch").glob("*/upload")) - before)
        during(file.parent)
        yield b"3,4\n"

    return api.post("/v1/datasets", content=body())


def test_an_upload_that_stalls_past_the_sweeps_age_is_kept(home):
    server, api = home
    assert expect(upload_with_a_pause(server, api, lambda _: sweep_once_more(server)), 201)["rows"] == 2


def test_a_file_is_not_blamed_when_the_servers_copy_is_lost(home):
    server, api = home
    assert "not at fault" in refused(upload_with_a_pause(server, api, shutil.rmtree), "scratch_unavailable", 503)
    assert "its folder was removed" in server.log


def test_uploads_and_jobs_outlive_the_fork_servers_temporary_folder(home):
    server, api = home
    for _ in range(2):
        shutil.rmtree(server.folder / "tmp")
        assert api.fit(simulated(100))["result"]["rows_used"] == 100
    assert server.log.count("replacing the fork server") == 2
