from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from oddshift.api.parameters import Caller, IdempotencyKey
from oddshift.api.routes.shared import CREATED, add_shared_routes, located, resource_router
from oddshift.api.uploads import receive_upload
from oddshift.schemas.datasets import Dataset, UploadOptions
from oddshift.services import datasets
from oddshift.services.records import DATASETS

router = resource_router(DATASETS)

_FILE = {"type": "string", "format": "binary"}
_BODY = {
    "required": True,
    "content": {
        "multipart/form-data": {
            "schema": {"type": "object", "title": "DatasetForm", "properties": {"file": _FILE}, "required": ["file"]}
        },
        "application/octet-stream": {"schema": _FILE, "example": "age,treated,outcome\n50,1,3.2\n61,0,1.4\n"},
    },
}


@router.post("", status_code=201, responses=CREATED, openapi_extra={"requestBody": _BODY})
async def create_dataset(
    request: Request,
    response: Response,
    context: Caller,
    options: Annotated[UploadOptions, Query()],
    idempotency_key: IdempotencyKey = None,
) -> Dataset:
    """Stores a table, sent as the multipart field `file` or as the raw body. The format is read from the bytes."""
    context.settings.scratch_dir.mkdir(parents=True, exist_ok=True)
    scratch = TemporaryDirectory(dir=context.settings.scratch_dir, ignore_cleanup_errors=True)
    try:
        upload = await receive_upload(request, Path(scratch.name), context.settings.max_upload_bytes)
        dataset = await run_in_threadpool(datasets.create_dataset, context, upload, options, idempotency_key)
    finally:
        await run_in_threadpool(scratch.cleanup)
    return located(response, DATASETS, dataset)


add_shared_routes(router, DATASETS)
