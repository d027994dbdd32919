"""Parameters that several routes share."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, TypeVar

from anyio import CapacityLimiter, to_thread
from fastapi import Depends, Header, Path, Query, Request
from fastapi.security import HTTPBearer
from pydantic import Field

from oddshift.schemas.common import Closed
from oddshift.services.context import Context
from oddshift.services.records import ID_PATTERN

T = TypeVar("T")

# The middleware checks the key before any body is read; this only puts the scheme in the OpenAPI document.
_BEARER = HTTPBearer(auto_error=False, scheme_name="key", description="Needed where the server has keys configured.")
_HEAVY_REQUESTS = CapacityLimiter(max(2, os.cpu_count() or 1))


async def _context(request: Request, _key: Annotated[Any, Depends(_BEARER)]) -> Context:
    return replace(request.app.state.context, workspace=request.state.workspace)


async def heavy(function: Callable[..., T], *arguments: Any) -> T:
    """Computes in a thread, a few at a time, so that memory is bounded and light requests keep their own threads."""
    return await to_thread.run_sync(function, *arguments, limiter=_HEAVY_REQUESTS)


class Paging(Closed):
    limit: int = Field(50, ge=1, le=1000)
    after: str | None = Field(None, pattern=f"^{ID_PATTERN}$", description="The `next` of the previous page.")


class Waiting(Closed):
    wait: float = Field(0, ge=0, le=60, description="Holds the answer for up to this many seconds, until the job ends.")


class Deleting(Closed):
    cascade: bool = Field(False, description="Also deletes whatever needs this resource.")


Caller = Annotated[Context, Depends(_context)]
Id = Annotated[str, Path(description="The resource's id.")]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Sending the same key and request again returns the same resource, and creates nothing.",
    ),
]
Wait = Annotated[Waiting, Query()]
