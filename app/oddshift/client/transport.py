"""Requests, repeated while the server is away. Whatever creates something carries a key that makes that safe."""

import json
import re
import time
import uuid
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import date
from typing import Any, BinaryIO

import httpx

from oddshift.client.errors import OddshiftError
from oddshift.client.fields import Fields

_PAUSES = (0.25, 0.5, 1, 2, 4, 8, 15)
# A server that has never answered is more likely mistyped than restarting.
_FIRST_TRIES = 3
_PASSING = (429, 502, 503, 504)
_LONGEST_PAUSE = 30


def _plain(value: Any) -> Any:
    """A resource stands for its id."""
    if isinstance(value, Fields):
        return value._data.get("id", value._data)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return list(value)
    raise TypeError(f"A {type(value).__name__} cannot be sent as JSON")


def _problem(response: httpx.Response) -> OddshiftError:
    with suppress(ValueError, KeyError, TypeError):
        found = response.json()
        return OddshiftError(found["code"], found["detail"], response.status_code, found["errors"])
    detail = f"The answer to {response.url.path} was a {response.status_code}, and not Oddshift's. Check the URL."
    return OddshiftError("unexpected_answer", detail, response.status_code)


def new_key() -> dict[str, str]:
    return {"Idempotency-Key": uuid.uuid4().hex}


class Transport:
    """`on_close` runs once the connection is closed. It is kept alive for as long as any resource is."""

    def __init__(
        self, url: str, key: str | None, progress: bool | None, on_close: Callable[[], None] | None = None
    ) -> None:
        self.url, self.progress, self._on_close = url.rstrip("/").removesuffix("/v1"), progress, on_close
        self._has_answered = False
        if not re.fullmatch(r"https?://(\[[^]]+\]|[^/:\s]+)(:\d+)?(/\S*)?", self.url):
            raise OddshiftError("unreachable", f"{url!r} is not a server's URL, such as http://127.0.0.1:8000.")
        self._http = httpx.Client(
            base_url=f"{self.url}/v1/",
            headers={"Authorization": f"Bearer {key}"} if key else {},
            # Reading a large upload takes minutes, and the server has its own limit.
            timeout=httpx.Timeout(None, connect=10),
            # A private server is not behind the proxy that the environment may name.
            trust_env=on_close is None,
        )

    def close(self) -> None:
        self._http.close()
        if self._on_close:
            self._on_close()

    def send(
        self, method: str, path: str, body: Any = None, file: BinaryIO | None = None, **options: Any
    ) -> httpx.Response:
        if self._http.is_closed:
            raise OddshiftError("closed", "The client is closed. Fetch reports and scores before closing it.")
        if body is not None:
            options["content"] = json.dumps(body, default=_plain)
            options["headers"] = options.get("headers", {}) | {"Content-Type": "application/json"}
        pauses = iter(_PAUSES if self._has_answered else _PAUSES[: _FIRST_TRIES - 1])
        while True:
            if file:
                file.seek(0)
                options["content"] = file
            try:
                response = self._http.request(method, path, **options)
            except httpx.TransportError as error:
                failure, asked = OddshiftError("unreachable", f"The server cannot be reached: {error}"), ""
            else:
                self._has_answered = True
                if response.is_success:
                    return response
                failure, asked = _problem(response), response.headers.get("Retry-After", "")
                if response.status_code not in _PASSING:
                    raise failure
            if (pause := next(pauses, None)) is None:
                raise failure
            time.sleep(min(max(pause, int(asked) if asked.isdecimal() else 0), _LONGEST_PAUSE))

    def json(
        self, method: str, path: str, body: Any = None, file: BinaryIO | None = None, **options: Any
    ) -> dict[str, Any]:
        response = self.send(method, path, body, file, **options)
        try:
            return dict(response.json())
        except (ValueError, TypeError):
            raise _problem(response) from None
