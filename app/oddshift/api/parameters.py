"""Parameters that several routes share."""

from dataclasses import replace
from typing import Annotated, Any

from fastapi import Depends, Header, Path, Query, Request
from fastapi.security import HTTPBearer
from pydantic import Field

from oddshift.schemas.common import Closed
from oddshift.services.shared.context import Context

# The middleware checks the key before any body is read; this only puts the scheme in the OpenAPI document.
_BEARER = HTTPBearer(auto_error=False, scheme_name="key", description="Needed where the server has keys configured.")


async def _context(request: Request, _key: Annotated[Any, Depends(_BEARER)]) -> Context:
    return replace(request.app.state.context, workspace=request.state.workspace)


_WAIT: dict[str, Any] = {
    "ge": 0,
    "le": 60,
    "description": "Holds the answer for up to this many seconds, until the job ends.",
}


class Waiting(Closed):
    wait: float = Field(0, **_WAIT)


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
# For the routes that have always ignored an unknown option.
WaitSeconds = Annotated[float, Query(**_WAIT)]
