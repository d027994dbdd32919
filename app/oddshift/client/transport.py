"""Requests, repeated while the server is away. Whatever creates something carries a key that makes that safe."""

import json
import os
import time
import uuid
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import httpx

from oddshift.client.errors import OddshiftError, OddshiftWarning, Remedy, warn
from oddshift.client.fields import Fields
from oddshift.client.patience import Patience
from oddshift.client.route import http_client, key_header, server_url
from oddshift.client.whole_files import until_whole

if TYPE_CHECKING:
    from oddshift.client.own_models import OwnModels

DEFAULT_TIMEOUT = 60.0
_CONNECT_SECONDS = 10
_PASSING = (429, 503)
# 524 is Cloudflare's.
_PROXY_TIMEOUTS = (504, 524)
# Slower than any format is read, so that a large file is seldom sent twice.
_READ_BYTES_PER_SECOND = 2 * 2**20


def _plain(value: Any) -> Any:
    """A resource stands for its id."""
    if isinstance(value, Fields):
        return value._data.get("id", value._data)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, timedelta):
        # As a column of durations is stored.
        return value.total_seconds()
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return list(value)
    raise TypeError(f"A {type(value).__name__} cannot be sent as JSON")


def as_json(body: Any) -> str:
    return json.dumps(body, default=_plain)


def _problem(response: httpx.Response) -> OddshiftError:
    with suppress(ValueError, KeyError, TypeError):
        found = response.json()
        return OddshiftError(
            found["code"], found["detail"], response.status_code, found["errors"], Remedy.within(found)
        )
    detail = f"The answer to {response.url.path} was a {response.status_code}, and not Oddshift's. Check the URL."
    return OddshiftError("unexpected_answer", detail, response.status_code)


def _warn_of_file(response: httpx.Response) -> None:
    warn(map(OddshiftWarning.of, json.loads(response.headers.get("Oddshift-Warning-Details", "[]"))))


def new_key() -> dict[str, str]:
    return {"Idempotency-Key": uuid.uuid4().hex}


class Transport:
    """`on_close` runs once the connection is closed. It is kept alive for as long as any resource is."""

    def __init__(
        self,
        url: str,
        key: str | None,
        progress: bool | None,
        on_close: Callable[[], None] | None = None,
        timeout: float | None = DEFAULT_TIMEOUT,
    ) -> None:
        if timeout is not None and not 0 < timeout < 1e6:
            raise ValueError("timeout must be a positive number of seconds, under a million, or None")
        self.url, self.progress, self._on_close = server_url(url), progress, on_close
        self._timeout, self._has_answered = timeout, False
        # The models that were trained on this machine, by the id of the fit that has their predictions.
        self.own_models: dict[str, OwnModels] = {}
        # The messages of the warnings that have been raised, by the id of the fit that has them.
        self.fit_warnings: dict[str, set[str]] = {}
        self._http = http_client(self.url, base_url=f"{self.url}/v1/", headers=key_header(key))

    def close(self) -> None:
        self._http.close()
        if self._on_close:
            self._on_close()

    def _is_alive(self) -> bool:
        with suppress(httpx.HTTPError):
            seconds = min(self._timeout or _CONNECT_SECONDS, _CONNECT_SECONDS)
            return self._http.get(f"{self.url}/healthz", timeout=seconds).is_success
        return False

    def _silence_allowed(self, file: BinaryIO | None, options: dict[str, Any]) -> float | None:
        """The timeout, and the time for which this request is expected to keep the server silent."""
        if self._timeout is None:
            return None
        reading = file.seek(0, os.SEEK_END) / _READ_BYTES_PER_SECOND if file else 0
        return self._timeout + reading + float(dict(options.get("params") or {}).get("wait", 0))

    def _request(self, method: str, path: str, into: Path | None = None, **options: Any) -> httpx.Response:
        """A successful answer's body goes `into` that file, if there is one."""
        with self._http.stream(method, path, **options) as response:
            if into is None or not response.is_success:
                response.read()
                return response
            with into.open("wb") as file:
                file.writelines(response.iter_bytes())
            return response

    def _try(
        self, method: str, path: str, options: dict[str, Any], patience: Patience
    ) -> httpx.Response | tuple[OddshiftError, float | None]:
        """The answer, or else the failure and the pause before another try, which is None if there is to be none."""
        started, timeout = time.monotonic(), httpx.Timeout(patience.seconds, connect=_CONNECT_SECONDS)
        try:
            response = self._request(method, path, timeout=timeout, **options)
        except (httpx.ReadTimeout, httpx.WriteTimeout):
            detail = f"The server was silent for {time.monotonic() - started:.0f} seconds, and did not answer a retry."
            return OddshiftError("unreachable", detail), patience.after_silence()
        except httpx.TransportError as error:
            # The text of this one quotes a header, which may be the key's.
            cause = "a header is malformed" if isinstance(error, httpx.LocalProtocolError) else str(error)
            failure = OddshiftError("unreachable", f"The server cannot be reached: {cause or type(error).__name__}")
            if isinstance(error, httpx.ReadError | httpx.RemoteProtocolError):
                return failure, patience.after_cut(time.monotonic() - started, is_proxy_timeout=False)
            return failure, patience.after_failure()
        self._has_answered = True
        if response.is_success:
            return response
        failure, status = _problem(response), response.status_code
        if status == 502 or status in _PROXY_TIMEOUTS:
            return failure, patience.after_cut(time.monotonic() - started, status in _PROXY_TIMEOUTS)
        if status in _PASSING and failure.code != "artifact_damaged":
            return failure, patience.after_failure(response.headers.get("Retry-After", ""))
        return failure, None

    def send(
        self, method: str, path: str, body: Any = None, file: BinaryIO | None = None, **options: Any
    ) -> httpx.Response:
        if self._http.is_closed:
            raise OddshiftError("closed", "The client is closed. Fetch reports and scores before closing it.")
        if body is not None:
            options["content"] = as_json(body)
            options["headers"] = options.get("headers", {}) | {"Content-Type": "application/json"}
        if method == "POST":
            options["headers"] = new_key() | options.get("headers", {})
        patience = Patience(self._silence_allowed(file, options), self._has_answered, bool(file), self._is_alive)
        while True:
            if file:
                file.seek(0)
                options["content"] = file
            outcome = self._try(method, path, options, patience)
            if isinstance(outcome, httpx.Response):
                return outcome
            failure, pause = outcome
            if pause is None:
                raise failure
            time.sleep(pause)

    def download(self, path: str, query: Mapping[str, Any]) -> bytes:
        """A file, whose warnings come in a header."""
        response = self.send("GET", path, params=query)
        _warn_of_file(response)
        return response.content

    def save(self, path: str, query: Mapping[str, Any], file: Path) -> None:
        """The same, without holding it. The file has its name only once it is whole."""
        with until_whole(file) as unfinished:
            response = self.send("GET", path, params=query, into=unfinished)
        _warn_of_file(response)

    def json(
        self, method: str, path: str, body: Any = None, file: BinaryIO | None = None, **options: Any
    ) -> dict[str, Any]:
        response = self.send(method, path, body, file, **options)
        try:
            return dict(response.json())
        except (ValueError, TypeError):
            raise _problem(response) from None
