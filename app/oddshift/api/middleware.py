"""What happens around every request: access, limits on the body, errors, the log line and the metrics."""

import logging
import re
import time
import uuid

import numpy as np
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from oddshift.api.access import Access
from oddshift.api.metrics import Metrics
from oddshift.api.problems import problem_for
from oddshift.errors import InvalidInputError, TooLargeError
from oddshift.logs import request_id

log = logging.getLogger(__name__)

MAX_JSON_BYTES = 32 * 2**20
MAX_JSON_DEPTH = 32
_UPLOAD_PATHS = ("/v1/datasets", "/v1/policies/imports")
_METHODS = ("GET", "POST", "DELETE", "HEAD", "PUT", "PATCH", "OPTIONS")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


def _json_depth(body: bytes) -> int:
    marks = np.frombuffer(body.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE), np.uint8)
    brackets = marks[~np.logical_xor.accumulate(marks == ord('"')) & (marks != ord('"'))]
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    return int(steps.cumsum(dtype=np.int32).max(initial=0))


async def _bounded_json(scope: Scope, receive: Receive) -> Receive:
    """Reads the body within its limits, and hands it on as if unread."""
    request, body = Request(scope, receive), bytearray()
    too_large = TooLargeError(
        "body_too_large", f"A JSON body is limited to {MAX_JSON_BYTES:,} bytes. Upload many rows as a dataset."
    )
    if int(request.headers.get("content-length", 0)) > MAX_JSON_BYTES:
        raise too_large
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_JSON_BYTES:
            raise too_large
    if _json_depth(bytes(body)) > MAX_JSON_DEPTH:
        raise InvalidInputError("json_too_deep", f"The body nests deeper than the limit of {MAX_JSON_DEPTH} levels.")
    pending: list[Message] = [{"type": "http.request", "body": bytes(body), "more_body": False}]

    async def replay() -> Message:
        return pending.pop() if pending else await receive()

    return replay


class Gateway:
    def __init__(self, app: ASGIApp, access: Access, metrics: Metrics, root_path: str) -> None:
        self.app, self.access, self.metrics, self.root_path = app, access, metrics, root_path

    def _route_path(self, scope: Scope) -> str:
        """The path below the prefix. A proxy may have stripped that or not, and the application always sees it."""
        is_prefixed = f"{scope['path']}/".startswith(f"{self.root_path}/")
        path = scope["path"].removeprefix(self.root_path * is_prefixed) or "/"
        scope.update(root_path=self.root_path, path=self.root_path + path)
        return path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        headers, started, status = Headers(scope=scope), time.perf_counter(), 0
        offered = headers.get("x-request-id", "")
        identity = offered if re.fullmatch(r"[A-Za-z0-9_.-]{1,64}", offered) else uuid.uuid4().hex
        request_id.set(identity)
        state = scope.setdefault("state", {})
        path = state["route_path"] = self._route_path(scope)

        async def respond(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                MutableHeaders(scope=message).update({"X-Request-Id": identity, "X-Content-Type-Options": "nosniff"})
                if (location := MutableHeaders(scope=message).get("Location", "")).startswith("/v1/"):
                    MutableHeaders(scope=message)["Location"] = self.root_path + location
            await send(message)

        try:
            state["workspace"] = self.access.workspace(path, headers)
            if scope["method"] == "POST" and path not in _UPLOAD_PATHS:
                receive = await _bounded_json(scope, receive)
            await self.app(scope, receive, respond)
        except Exception as error:
            if status:
                raise
            await problem_for(error)(scope, receive, respond)
        finally:
            # The route's template, never the path or query, which hold whatever the caller typed.
            route = getattr(scope.get("route"), "path", "unmatched")
            method, seconds = scope["method"] if scope["method"] in _METHODS else "other", time.perf_counter() - started
            self.metrics.observe(method, route, status, seconds)
            about = {"method": method, "route": route, "status": status, "milliseconds": round(1000 * seconds, 1)}
            log.info("request", extra=about | {"workspace": state.get("workspace"), "job_id": state.get("job_id")})
