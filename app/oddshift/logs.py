"""One JSON object per log line, with request and job ids and never any row data."""

import json
import logging
import traceback
from contextvars import ContextVar
from datetime import UTC, datetime

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_OF_REQUESTS = ("method", "route", "status", "milliseconds", "workspace")
_FIELDS = ("job_id", *_OF_REQUESTS, "code", "cause", "path", "worker", "stack")


def describe_exception(error: BaseException) -> list[str]:
    """The type and the stack. The message is left out, since it may quote a value from the user's table."""
    frames = traceback.extract_tb(error.__traceback__)
    return [type(error).__name__, *(f"{frame.filename}:{frame.lineno} {frame.name}" for frame in frames[-15:])]


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            "request_id": request_id.get(),
            **{field: getattr(record, field, None) for field in _FIELDS},
        }
        if record.exc_info and record.exc_info[1]:
            entry["stack"] = describe_exception(record.exc_info[1])
        return json.dumps({key: value for key, value in entry.items() if value is not None})


def configure_logging() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("oddshift").setLevel(logging.INFO)
    # DBOS installs a plain-text handler unless it finds one.
    logging.getLogger("dbos").handlers = [handler]
    logging.getLogger("dbos").propagate = False
