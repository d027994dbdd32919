from typing import Annotated

from fastapi import Query, Request, Response

from oddshift.api.lanes import DISK, QUICK, UPLOADS, in_lane, lane_for, reserved, while_connected
from oddshift.api.parameters import Caller, Id, IdempotencyKey
from oddshift.api.problems import documented
from oddshift.api.routes.shared import CREATED, add_shared_routes, located, resource_router
from oddshift.api.unattended import Unattended
from oddshift.api.uploads import receive_upload
from oddshift.schemas.datasets import Dataset, DatasetProfile, DatasetRows, RowPaging, UploadOptions
from oddshift.services.datasets import submit
from oddshift.services.datasets.pages import page_of_rows
from oddshift.services.datasets.profile import dataset_profile
from oddshift.services.shared import workload
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import DATASETS
from oddshift.storage.scratch import ScratchFolder

router = resource_router(DATASETS)

_UNATTENDED = Unattended(share=4)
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
    """Stores a table, sent as the multipart field `file` or as the raw body. The format is read from the bytes.

    With an `Idempotency-Key`, reading goes on if the connection is lost, and a retry gets its result.
    """
    scratch = await DISK.run(context, ScratchFolder, context.settings.scratch_dir)
    try:
        upload = await receive_upload(request, context, scratch.path)

        async def read(context: Context) -> Dataset:
            return await UPLOADS.run(context, submit.create_dataset, context, upload, options, idempotency_key)

        async with while_connected(request, context) as context, reserved(context, DATASETS, idempotency_key):
            if idempotency_key is None:
                dataset = await read(context)
            else:
                same_request = idempotency_key, upload.sha256, options.model_dump_json()
                dataset = await _UNATTENDED.run(context, same_request, read)
    finally:
        await DISK.run(context, scratch.remove)
    return located(response, DATASETS, dataset)


@router.get("/{id}/rows", responses=documented(404, 409))
async def get_dataset_rows(context: Caller, id: Id, paging: Annotated[RowPaging, Query()]) -> DatasetRows:
    """A page of rows as they were understood, to check against the file."""
    return await QUICK.run(context, page_of_rows, context, id, paging.offset, paging.limit)


@router.get("/{id}/profile", responses=documented(404, 409))
async def get_dataset_profile(request: Request, context: Caller, id: Id) -> DatasetProfile:
    """For each column, its values if they are few, the range of dates and whole numbers, and if it could be an id."""
    lane = await lane_for(context, workload.is_large_table, id)
    return await in_lane(request, context, lane, dataset_profile, context, id)


add_shared_routes(router, DATASETS)
