"""The client among proxies, silent connections, keys read from files, and signals."""

import os
import signal
import socket
import sys
import traceback

import httpx
import psutil
import pytest

from oddshift.client import OddshiftError, connect, patience
from oddshift.client.route import http_client
from tests.support.client import KNOWN_MODELS, STUDY, simulated
from tests.support.processes import Oddshift, is_gone, wait_until
from tests.support.relay import Relay

KEY = "s3cret0key"


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    with Oddshift(tmp_path_factory.mktemp("keyed"), workers=0, api_keys=f"team:{KEY}") as server:
        yield server


@pytest.fixture
def no_proxies(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "127.1"])
@pytest.mark.parametrize(("variable", "scheme"), [("HTTP_PROXY", "http"), ("all_proxy", "socks5")])
def test_loopback_is_never_proxied(keyed, no_proxies, monkeypatch, host, variable, scheme):
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        monkeypatch.setenv(variable, f"{scheme}://127.0.0.1:{proxy.getsockname()[1]}")
        assert list(connect(f"http://{host}:{keyed.port}", KEY).list("fits")) == []
        proxy.setblocking(False)
        with pytest.raises(BlockingIOError):
            proxy.accept()


def test_another_server_is_reached_by_the_proxy_that_applies_to_it(keyed, no_proxies, monkeypatch):
    with Relay(keyed.port) as proxy:
        seen = []
        proxy.passes = lambda data: seen.append(data) or True
        monkeypatch.setenv("HTTP_PROXY", proxy.url)
        monkeypatch.setenv("ALL_PROXY", "socks4://127.0.0.1:1")
        http_client("http://oddshift.invalid").get("http://oddshift.invalid/healthz")
    assert seen[0].startswith(b"GET http://oddshift.invalid/healthz")


@pytest.mark.parametrize("scheme", ["socks5", "socks4"])
def test_a_proxy_that_cannot_be_used_is_named_without_its_password(no_proxies, monkeypatch, scheme):
    monkeypatch.setitem(sys.modules, "socksio", None)
    monkeypatch.setenv("ALL_PROXY", f"{scheme}://me:{KEY}@127.0.0.1:1")
    with pytest.raises(OddshiftError, match=r"add oddshift\.invalid to NO_PROXY") as raised:
        connect("https://oddshift.invalid")
    assert raised.value.code == "proxy_unsupported" and KEY not in "".join(traceback.format_exception(raised.value))
    monkeypatch.setenv("NO_PROXY", "oddshift.invalid")
    assert connect("https://oddshift.invalid").url


@pytest.mark.parametrize("key", [f"{KEY}\n", f" {KEY}\r\n", f"\ufeff{KEY}"])
def test_a_key_read_from_a_file_works(keyed, key):
    assert list(connect(keyed.url, key).list("fits")) == []


def test_a_key_is_never_printed(keyed):
    for url, key, code in (
        (keyed.url, f"{KEY}\nmore", "invalid_key"),
        (keyed.url, f"{KEY}é", "invalid_key"),
        (keyed.url, KEY.encode(), "invalid_key"),
        (keyed.url, f"{KEY}x", "unauthorized"),
        (KEY, keyed.url, "unreachable"),
        (keyed.url.replace("//", f"//team:{KEY}@"), None, "unreachable"),
    ):
        with pytest.raises(OddshiftError) as raised:
            list(connect(url, key).list("fits"))
        assert raised.value.code == code
        assert KEY not in "".join(traceback.format_exception(raised.value)) + repr(raised.value)
    client = connect(keyed.url, KEY)
    assert KEY not in f"{client!r} {vars(client._transport)} {client._transport._http.headers!r} {keyed.log}"


def test_a_connection_that_goes_silent_is_replaced_and_nothing_is_made_twice(keyed):
    with Relay(keyed.port) as relay, connect(relay.url, KEY, timeout=2) as client:
        lost, before = [], len(list(connect(keyed.url, KEY).list("datasets")))

        def lose_the_first_answer(data):
            if b'"sha256"' in data or data.startswith(b"HTTP/1.1 201"):
                lost.append(data)
                return sum(piece.startswith(b"HTTP/1.1 201") for piece in lost) > 1
            return True

        relay.passes = lose_the_first_answer
        assert client.upload(simulated(20)).rows == 20
    assert len(list(connect(keyed.url, KEY).list("datasets"))) == before + 1


def test_a_server_that_never_answers_is_given_up():
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(OddshiftError, match="silent"):
        list(connect(f"http://127.0.0.1:{silent.getsockname()[1]}", timeout=0.1).list("fits"))


@pytest.mark.parametrize("end", ["504", "timeout"])
def test_an_upload_is_not_given_up_while_the_server_lives(keyed, monkeypatch, end):
    deliver, keys = httpx.HTTPTransport.handle_request, []

    def end_the_first_tries(transport, request):
        if request.method == "POST":
            keys.append(request.headers["Idempotency-Key"])
            if len(keys) <= 12 and end == "504":
                return httpx.Response(504, text="Gateway Time-out")
            if len(keys) <= 12:
                raise httpx.ReadTimeout("timed out")
        return deliver(transport, request)

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", end_the_first_tries)
    monkeypatch.setattr(patience, "_PAUSES", (0,) * 7)
    assert connect(keyed.url, KEY).upload(simulated(20)).rows == 20
    assert len(keys) == 13 and len(set(keys)) == 1


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("target", ["keeper", "server"])
def test_a_private_server_works_in_a_long_tmpdir_and_leaves_nothing_after_sigterm(tmp_path, monkeypatch, target):
    (folder := tmp_path / ("long" * 30)).mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    others = set(psutil.Process().children())
    with connect() as client:
        (keeper,) = set(psutil.Process().children()) - others
        assert client.upload(simulated(100)).fit(**STUDY, **KNOWN_MODELS).rows_used == 100
        assert list(folder.rglob("table.parquet"))
        (server,) = keeper.children()
        (keeper if target == "keeper" else server).send_signal(signal.SIGTERM)
        wait_until(lambda: is_gone(keeper))
        assert is_gone(server) and not list(folder.iterdir())
