"""A transfer to or from S3 may take longer than the timeout, and fails only if it stalls."""

import os

import pytest

from oddshift.errors import UnavailableError
from oddshift.storage import bucket
from oddshift.storage.artifacts import ArtifactStore
from tests.support.relay import Relay

KEY, CONTENT = "a/b/large", os.urandom(2**21)


@pytest.fixture
def relayed(s3, tmp_path, monkeypatch):
    with Relay(int(s3[1]["AWS_ENDPOINT_URL"].rpartition(":")[2])) as relay:
        for name, value in (s3[1] | {"AWS_ENDPOINT_URL": relay.url}).items():
            monkeypatch.setenv(name, value)
        yield f"{s3[0]}/{tmp_path.name}", relay


def test_a_slow_transfer_ends(relayed, tmp_path, monkeypatch):
    url, relay = relayed
    monkeypatch.setenv("ODDSHIFT_STORE_TIMEOUT_SECONDS", "3")
    store, relay.bytes_per_second = ArtifactStore(url), len(CONTENT) / 4
    store.put(KEY, CONTENT)
    store.download(KEY, tmp_path / "copy")
    assert (tmp_path / "copy").read_bytes() == CONTENT


@pytest.mark.parametrize("transfer", ["upload", "download"])
def test_a_stalled_transfer_fails(relayed, tmp_path, monkeypatch, transfer):
    url, relay = relayed
    ArtifactStore(url).put(KEY, CONTENT)
    monkeypatch.setenv("ODDSHIFT_STORE_TIMEOUT_SECONDS", "0.5")
    monkeypatch.setitem(bucket._RETRIES, "max_retries", 0)
    store = ArtifactStore(url)

    def stall_once_under_way(data):
        if len(data) > 10_000:
            relay.flowing.clear()
        return True

    relay.passes = stall_once_under_way
    with pytest.raises(UnavailableError):
        store.put(KEY, CONTENT) if transfer == "upload" else store.download(KEY, tmp_path / "copy")


def test_credentials_may_end_in_a_newline(relayed, monkeypatch):
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "dummy\n")
    store = ArtifactStore(relayed[0])
    store.put_json(KEY, 1)
    assert store.get_json(KEY) == 1
