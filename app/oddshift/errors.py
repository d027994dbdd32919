"""The one error hierarchy. Each error has a stable code and a detail that names what is at fault."""

import errno
from typing import Self

from oddshift.notices import Remedy, RemedyValue


class OddshiftError(Exception):
    status = 500
    # What went wrong beneath, for the operator's log and never for the caller.
    cause: str | None = None
    remedy: Remedy | None = None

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

    def mended_by(self, pointer: str, value: RemedyValue | None = None) -> Self:
        self.remedy = Remedy(pointer, value)
        return self

    def reworded(self, detail: str) -> Self:
        """The same error, in words that say where it was met."""
        error = type(self)(self.code, detail, self.pointer)
        error.remedy = self.remedy
        return error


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

    def __init__(self, code: str, detail: str, pointer: str | None = None) -> None:
        super().__init__(code, detail, pointer)
        # Unless something better is known, the field at fault is the one to change.
        self.remedy = Remedy(pointer) if pointer else None


class TooManyJobsError(OddshiftError):
    status = 429


class UnavailableError(OddshiftError):
    status = 503


class StorageFullError(OddshiftError):
    status = 507


class DamagedArtifactError(OddshiftError):
    """A stored file is not what was written. Trying again is no use until an operator has mended it."""

    status = 503


class ChildDiedError(OddshiftError):
    """A child process ended without an answer."""

    status = 503


class ChildCrashedError(ChildDiedError):
    """It ended by a fault in native code, not by a signal from outside."""


class AbandonedError(Exception):
    """The caller no longer wants the answer."""


class SetupError(Exception):
    """Something that the operator must put right, said in one line."""


def is_disk_full(error: BaseException) -> bool:
    """The libraries written in Rust, and SQLite, say so only in the text."""
    signs = ("No space left", "StorageFull", "disk is full", "quota exceeded")
    return getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT) or any(sign in str(error) for sign in signs)


def is_file_too_large(error: BaseException) -> bool:
    """Past the process's file-size limit, or the file system's."""
    signs = ("File too large", "FileTooLarge")
    return getattr(error, "errno", None) == errno.EFBIG or any(sign in str(error) for sign in signs)


def damaged_artifact(key: str, cause: str) -> DamagedArtifactError:
    detail = (
        f"The stored file {key} is damaged, so nothing was computed from it. Upload the table or run the fit again, "
        "or have the server's operator run `oddshift check` and copy the file back from a backup."
    )
    return DamagedArtifactError("artifact_damaged", detail).because(f"{key}: {cause}")


def wrong_encoding() -> InvalidInputError:
    detail = "The file's text is not in the expected encoding. Set `encoding`, as in `cp1252`."
    return InvalidInputError("wrong_encoding", detail).mended_by("/encoding")


def scratch_error(cause: str) -> UnavailableError:
    detail = "The server could not use its own copy of the upload. The file is not at fault: send it again."
    return UnavailableError("scratch_unavailable", detail).because(cause)
