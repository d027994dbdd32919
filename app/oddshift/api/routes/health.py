from typing import Literal

import sqlalchemy as sa
from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from oddshift import __version__
from oddshift.api.problems import documented
from oddshift.schemas.common import Model
from oddshift.storage.schema import workers

router = APIRouter(tags=["health"], responses=documented(403))


class Health(Model):
    status: Literal["ok"]
    version: str


@router.get("/healthz")
async def get_health() -> Health:
    """Answers while the process lives, whatever the state of its storage."""
    return Health(status="ok", version=__version__)


@router.get("/readyz", responses=documented(503, 507))
def get_readiness(request: Request) -> Health:
    """Answers 200 while the database can be read and the artifact store can be written."""
    context = request.app.state.context
    with context.database.connect() as connection:
        connection.execute(sa.select(workers.c.id).limit(1))
    context.store.check()
    return Health(status="ok", version=__version__)


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(request: Request) -> PlainTextResponse:
    """Prometheus metrics. They name no workspace and hold no data."""
    return PlainTextResponse(request.app.state.metrics.exposition(), media_type=CONTENT_TYPE_LATEST)
