"""The one error hierarchy. Each error has a stable code and a detail that names what is at fault."""

from typing import Self


class OddshiftError(Exception):
    status = 500
    # What went wrong beneath, for the operator's log and never for the caller.
    cause: str | None = None

    def __init__(self, code: str, detail: str, pointer: str | None = None) -> None:
        """`pointer` is the JSON pointer of the request field at fault, where there is one."""
        super().__init__(code, detail, pointer)
        self.code = code
        self.detail = detail
        self.pointer = pointer

    def __str__(self) -> str:
        return self.detail

    def because(self, cause: str) -> Self:
        self.cause = cause
        return self


class BadRequestError(OddshiftError):
    status = 400


class UnauthorizedError(OddshiftError):
    status = 401


class ForbiddenError(OddshiftError):
    status = 403


class NotFoundError(OddshiftError):
    status = 404


class ConflictError(OddshiftError):
    status = 409


class TooLargeError(OddshiftError):
    status = 413


class InvalidInputError(OddshiftError):
    status = 422


class TooManyJobsError(OddshiftError):
    status = 429


class UnavailableError(OddshiftError):
    status = 503


class StorageFullError(OddshiftError):
    status = 507


class ChildDiedError(OddshiftError):
    """A child process ended without an answer."""

    status = 503


class ChildCrashedError(ChildDiedError):
    """It ended by a fault in native code, not by a signal from outside."""


class AbandonedError(Exception):
    """The caller no longer wants the answer."""


class SetupError(Exception):
    """Something that the operator must put right, said in one line."""


def scratch_error(cause: str) -> UnavailableError:
    detail = "The server could not use its own copy of the upload. The file is not at fault: send it again."
    return UnavailableError("scratch_unavailable", detail).because(cause)
