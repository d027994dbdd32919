"""The routes that every resource has, and those that every job has."""

import asyncio
import math
import time
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Query, Request, Response
from pydantic import create_model

from oddshift.api.lanes import DELETES, READS
from oddshift.api.parameters import Caller, Deleting, Id, Wait
from oddshift.api.problems import documented
from oddshift.schemas.common import Job, Page, Paging, Resource
from oddshift.services.shared import deletion, jobs
from oddshift.services.shared.context import Context
from oddshift.services.shared.listing import list_page
from oddshift.services.shared.records import Kind, find

J = TypeVar("J", bound=Job)
R = TypeVar("R", bound=Resource)

CREATE_ERRORS = documented(400, 404, 409, 413, 507)
_LOCATION = {"headers": {"Location": {"description": "The new resource's path.", "schema": {"type": "string"}}}}
CREATED = {201: _LOCATION} | CREATE_ERRORS
ACCEPTED = {202: _LOCATION} | CREATE_ERRORS | documented(429)


def resource_router(kind: Kind[Any]) -> APIRouter:
    name = kind.table.name
    return APIRouter(prefix=f"/v1/{name}", tags=[name], responses=documented(401, 403, 422, 503))


def located(response: Response, kind: Kind[R], resource: R) -> R:
    response.headers["Location"] = f"/v1/{kind.table.name}/{resource.id}"
    return resource


async def when_finished(request: Request, context: Context, kind: Kind[J], job: J, seconds: float) -> J:
    """Waits without holding a thread. A server that is shutting down answers at once."""
    request.state.job_id = job.id
    if seconds == 0 or job.status not in jobs.UNFINISHED:
        return job
    started, status = time.monotonic(), str(job.status)
    while (waited := time.monotonic() - started) < seconds and status in jobs.UNFINISHED:
        if request.app.state.is_stopping() or await request.is_disconnected():
            break
        await asyncio.sleep(min(0.01 + waited / 50, 0.25, seconds - waited))
        status = str(await READS.run(context, jobs.status_of, context.database, job.id))
    return await READS.run(context, find, context, kind, job.id)


async def as_if_at_once(request: Request, context: Context, kind: Kind[J], job: J, is_kept: bool) -> J:
    """Waits for a job whose caller expects an answer and no job. If it fails, it is removed and its error is raised.

    It is also removed if the caller leaves, unless it `is_kept` for a retry to find.
    """
    job = await when_finished(request, context, kind, job, math.inf)
    if job.status == "succeeded":
        return job
    if job.status not in jobs.UNFINISHED or not is_kept:
        await DELETES.run(context, deletion.delete, context, kind, job.id, False)
    raise jobs.as_error(job, kind.noun)


def add_delete_route(router: APIRouter, kind: Kind[Any]) -> None:
    about = f"Deletes the {kind.noun} for good. It is a 409 while something else needs it, unless `cascade` is set."

    @router.delete(
        "/{id}", name=f"delete_{kind.word}", status_code=204, responses=documented(404, 409, 507), description=about
    )
    async def delete_resource(context: Caller, id: Id, options: Annotated[Deleting, Query()]) -> None:
        await DELETES.run(context, deletion.delete, context, kind, id, options.cascade)


def add_cancel_route(router: APIRouter, kind: Kind[Any], model: Any) -> None:
    stops = f"Stops a queued or running {kind.noun}. It is a 409 once it has succeeded or failed."

    @router.post(
        "/{id}/cancel", name=f"cancel_{kind.word}", response_model=model, responses=CREATE_ERRORS, description=stops
    )
    async def cancel_job(context: Caller, id: Id) -> Any:
        return await READS.run(context, jobs.cancel, context, kind, id)


def add_list_route(router: APIRouter, kind: Kind[Any], listing: type[Paging] = Paging) -> None:
    plural, model = kind.table.name, kind.model
    page = create_model(f"{model.__name__}Page", __base__=Page[model])  # type: ignore[valid-type]

    @router.get("", name=f"list_{plural}", response_model=page, description=f"Lists the workspace's {plural}.")
    async def list_resources(context: Caller, paging: Annotated[listing, Query()]) -> Any:  # type: ignore[valid-type]
        items, cursor = await READS.run(context, list_page, context, kind, paging)
        return page(items=items, next=cursor)


def add_shared_routes(router: APIRouter, kind: Kind[Any], listing: type[Paging] = Paging) -> None:
    noun, model = kind.noun, kind.model
    found = documented(404, 409)
    add_list_route(router, kind, listing)
    add_delete_route(router, kind)
    if not issubclass(model, Job):

        @router.get(
            "/{id}", name=f"get_{kind.word}", response_model=model, responses=found, description=f"Reads one {noun}."
        )
        async def get_resource(context: Caller, id: Id) -> Any:
            return await READS.run(context, find, context, kind, id)

        return

    reads = f"Reads one {noun}, with its progress and, once it has succeeded, its result."

    @router.get("/{id}", name=f"get_{kind.word}", response_model=model, responses=found, description=reads)
    async def get_job(request: Request, context: Caller, id: Id, options: Wait) -> Any:
        job = await READS.run(context, find, context, kind, id)
        return await when_finished(request, context, kind, job, options.wait)

    add_cancel_route(router, kind, model)
