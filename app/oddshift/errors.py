"""The one error hierarchy. Each error has a stable code and a detail that names what is at fault."""


class OddshiftError(Exception):
    status = 500

    def __init__(self, code: str, detail: str, pointer: str | None = None) -> None:
        """`pointer` is the JSON pointer of the request field at fault, where there is one."""
        super().__init__(code, detail, pointer)
        self.code = code
        self.detail = detail
        self.pointer = pointer

    def __str__(self) -> str:
        return self.detail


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
