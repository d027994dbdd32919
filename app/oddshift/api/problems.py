"""Every error becomes an RFC 9457 problem here, and nowhere else."""

import json
import logging
import re
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from oddshift.errors import AbandonedError, BadRequestError, OddshiftError, StorageFullError, UnavailableError
from oddshift.jobs.child import ChildFailedError
from oddshift.logs import describe_exception
from oddshift.notices import Remedy
from oddshift.schemas import common
from oddshift.storage.artifacts import storage_error
from oddshift.storage.database import DATABASE_ERRORS, outage_cause

log = logging.getLogger(__name__)

PROBLEM_TYPE = "application/problem+json"
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "10"}, 503: {"Retry-After": "2"}}
_MAX_FIELD_ERRORS = 20
_LONG_NUMBER = re.compile(r"[\d.]{20,}")

_MEANINGS = {
    400: "The request cannot be read.",
    401: "The key is missing or wrong.",
    403: "A server without keys refuses a foreign Host or Origin.",
    404: "A resource that the request names does not exist in this workspace.",
    409: "A resource is not in a state that allows this.",
    413: "The request or the table is past a limit.",
    422: "The request is invalid, or does not suit the data.",
    429: "The workspace has too many jobs queued. See Retry-After.",
    503: "The database or the artifact store is down. See Retry-After.",
    507: "The server's disk is full.",
}


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    content = {PROBLEM_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def problem(
    status: int,
    code: str,
    detail: str,
    errors: Sequence[dict[str, str]] = (),
    headers: Mapping[str, str] | None = None,
    remedy: Remedy | None = None,
) -> Response:
    title = HTTPStatus(status).phrase
    body = {"type": "about:blank", "title": title, "status": status, "code": code, "detail": detail, "errors": errors}
    if remedy:
        body["remedy"] = common.Remedy.model_validate(remedy).model_dump()
    # Waiting does not mend a damaged file, so it gets no Retry-After.
    usual = {} if code == "artifact_damaged" else _HEADERS.get(status, {})
    # Escaped to ASCII, since the detail may quote text that is not valid Unicode.
    return Response(json.dumps(body), status, {**usual, **(headers or {})}, PROBLEM_TYPE)


def problem_for(error: Exception) -> Response:
    if isinstance(error, ClientDisconnect | AbandonedError):
        error = BadRequestError("bad_request", "The connection closed before the request was complete.")
    elif isinstance(error, DATABASE_ERRORS):
        down = UnavailableError("database_unavailable", "The database cannot be reached or written. Try again shortly.")
        failure = full if isinstance(full := storage_error(error), StorageFullError) else down
        error = failure.because(outage_cause(error))
    elif isinstance(error, OSError):
        error = storage_error(error)
    if isinstance(error, OddshiftError):
        if error.status >= 500:
            log.warning("request failed", extra={"code": error.code, "cause": error.cause or error.detail})
        fields = [] if error.pointer is None else [{"pointer": error.pointer, "detail": error.detail}]
        return problem(error.status, error.code, error.detail, fields, remedy=error.remedy)
    stack = error.args[0] if isinstance(error, ChildFailedError) else describe_exception(error)
    log.error("request crashed", extra={"stack": stack})
    return problem(500, "internal_error", "Oddshift hit a fault. The log has the stack, under this X-Request-Id.")


def _pointer(error: dict[str, Any], body: Any) -> str:
    """Follows the location through the body, which leaves out the union tags that pydantic puts in it."""
    source, *location = error["loc"]
    if source != "body":
        return "/" + "/".join(map(str, location[:1]))
    steps = []
    for position, step in enumerate(location, 1):
        if (isinstance(body, dict) and step in body) or (isinstance(body, list) and isinstance(step, int)):
            steps.append(step)
            body = body[step]
        elif error["type"] == "missing" and position == len(location):
            steps.append(step)
    return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in steps)


def _message(error: dict[str, Any]) -> str:
    if error["type"] == "extra_forbidden":
        return "Unknown field"
    message: str = error["msg"].removeprefix("Value error, ")
    if error["type"].startswith(("greater_than", "less_than")):
        # pydantic writes a limit such as 1e-30 out in full.
        return _LONG_NUMBER.sub(lambda found: f"{float(found[0]):.16g}", message)
    return message


def _invalid(_request: Request, error: RequestValidationError) -> Response:
    fields: dict[str, str] = {}
    for entry in error.errors()[:_MAX_FIELD_ERRORS]:
        if entry["type"] == "json_invalid":
            return problem(422, "invalid_json", f"The body is not valid JSON, at character {entry['loc'][-1]}.")
        fields.setdefault(_pointer(entry, error.body)[:300], _message(entry)[:300])
    if isinstance(error.body, bytes):
        return problem(422, "invalid_json", "Send the body as JSON, with Content-Type: application/json.")
    detail = "; ".join(f"{pointer or 'the body'}: {message}" for pointer, message in fields.items())
    errors = [{"pointer": pointer, "detail": message} for pointer, message in fields.items()]
    only, *others = fields
    return problem(422, "invalid_request", f"{detail}.", errors, remedy=Remedy(only) if only and not others else None)


def _allowed_methods(request: Request) -> dict[str, str]:
    """Starlette names only the first route that matched the path."""
    for template, methods in request.app.openapi()["paths"].items():
        if re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", template), request.state.route_path):
            head = [] if template.startswith("/v1") else ["head"]
            return {"Allow": ", ".join(sorted(map(str.upper, [*methods, *head])))}
    return {"Allow": "GET"}


def _http_error(request: Request, error: HTTPException) -> Response:
    headers = _allowed_methods(request) if error.status_code == 405 else error.headers
    code = HTTPStatus(error.status_code).phrase.lower().replace(" ", "_")
    return problem(error.status_code, code, f"{error.detail}. The routes are listed at /docs.", headers=headers)


def handle_errors(app: FastAPI) -> None:
    """Any other exception reaches the outermost middleware, which calls `problem_for`."""
    app.exception_handler(RequestValidationError)(_invalid)
    app.exception_handler(HTTPException)(_http_error)
