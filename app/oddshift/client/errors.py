"""The API's problems as exceptions, and its warnings as Python's."""

import inspect
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_PACKAGE = str(Path(__file__).parent)
_OF_POLICY_CLASS = "policy_class"


@dataclass(frozen=True)
class Remedy:
    """One change to the request that would mend a fault. `value` is None where you must choose it."""

    pointer: str
    value: Any = None

    @classmethod
    def within(cls, answer: Mapping[str, Any]) -> "Remedy | None":
        found = answer.get("remedy")
        return cls(found["pointer"], found.get("value")) if found else None

    @property
    def argument(self) -> str:
        """As the client takes it, such as `missing_outcome` or `over_time['gaps']`."""
        steps = [step.replace("~1", "/").replace("~0", "~") for step in self.pointer.split("/")[1:]]
        if steps[0] == _OF_POLICY_CLASS and len(steps) > 1:
            del steps[0]
        name, *inner = steps
        return name + "".join(f"[{step}]" if step.isdecimal() else f"[{step!r}]" for step in inner)


def _as_text(message: str, code: str, remedy: Remedy | None) -> str:
    if remedy is None or remedy.value is None:
        return f"{message} ({code})"
    return f"{message} Try {remedy.argument}={remedy.value!r}. ({code})"


class OddshiftError(Exception):
    """`code` is stable. `status` is that of the answer, if there was one, and `errors` point to the faulty fields."""

    def __init__(
        self,
        code: str,
        detail: str,
        status: int | None = None,
        errors: Sequence[dict[str, str]] = (),
        remedy: Remedy | None = None,
    ) -> None:
        super().__init__(code, detail)
        self.code, self.detail, self.status, self.errors, self.remedy = code, detail, status, list(errors), remedy

    def __str__(self) -> str:
        return _as_text(self.detail, self.code, self.remedy)


class JobError(OddshiftError):
    """A job failed, or has the code `cancelled`."""


class OddshiftWarning(UserWarning):
    def __init__(self, code: str, message: str, remedy: Remedy | None = None) -> None:
        super().__init__(code, message)
        self.code, self.message, self.remedy = code, message, remedy

    @classmethod
    def of(cls, notice: Mapping[str, Any], subject: str | None = None) -> "OddshiftWarning":
        """From one of the API's warnings. `subject` says what it is about."""
        message = f"{subject}: {notice['message']}" if subject else notice["message"]
        return cls(notice["code"], message, Remedy.within(notice))

    def __str__(self) -> str:
        return _as_text(self.message, self.code, self.remedy)


def warn(notices: Iterable[OddshiftWarning]) -> None:
    """Each is shown at the caller's own line."""
    frame, depth = inspect.currentframe(), 1
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, depth = frame.f_back, depth + 1
    for notice in notices:
        warnings.warn(notice, stacklevel=depth)
