"""The API's problems as exceptions, and its warnings as Python's."""

import inspect
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

_PACKAGE = str(Path(__file__).parent)


class OddshiftError(Exception):
    """`code` is stable. `status` is that of the answer, if there was one, and `errors` point to the faulty fields."""

    def __init__(
        self, code: str, detail: str, status: int | None = None, errors: Sequence[dict[str, str]] = ()
    ) -> None:
        super().__init__(code, detail)
        self.code, self.detail, self.status, self.errors = code, detail, status, list(errors)

    def __str__(self) -> str:
        return f"{self.detail} ({self.code})"


class JobError(OddshiftError):
    """A job failed, or has the code `cancelled`."""


class OddshiftWarning(UserWarning):
    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code, self.message = code, message

    def __str__(self) -> str:
        return f"{self.message} ({self.code})"


def warn(notices: Iterable[tuple[str, str]]) -> None:
    """From (code, message). Each is shown at the caller's own line."""
    frame, depth = inspect.currentframe(), 1
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, depth = frame.f_back, depth + 1
    for code, message in notices:
        warnings.warn(OddshiftWarning(code, message), stacklevel=depth)
