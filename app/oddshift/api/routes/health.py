from typing import Literal

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from oddshift import __version__
from oddshift.api.problems import documented
from oddshift.schemas.common import Model

router = APIRouter(tags=["health"], responses=documented(403))


class Health(Model):
    status: Literal["ok"]
    version: str


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def get_health() -> Health:
    """Answers while the process lives, whatever the state of its storage."""
    return Health(status="ok", version=__version__)


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses=documented(503, 507))
async def get_readiness(request: Request) -> Health:
    """Answers 200 while the database and the artifact store can be written."""
    await request.app.state.readiness.require()
    return Health(status="ok", version=__version__)


@router.head("/metrics", include_in_schema=False)
@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(request: Request) -> PlainTextResponse:
    """Prometheus metrics. They name no workspace and hold no data."""
    return PlainTextResponse(request.app.state.metrics.exposition(), media_type=CONTENT_TYPE_LATEST)
