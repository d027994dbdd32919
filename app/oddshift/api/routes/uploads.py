from typing import Annotated

from fastapi import Path, Query, Request, Response

from oddshift.api.lanes import DELETES, DISK, READS, UPLOADS, reserved, while_connected
from oddshift.api.parameters import Caller, Id, IdempotencyKey
from oddshift.api.problems import documented
from oddshift.api.routes.shared import CREATE_ERRORS, CREATED, add_list_route, located, resource_router
from oddshift.api.unattended import Unattended
from oddshift.api.uploads import receive_upload
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.uploads import MAX_PARTS, Completion, PartPlace, TableUpload, UploadPart, UploadRequest
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import DATASETS, TABLE_UPLOADS, find_row
from oddshift.services.uploads import completion, lifetime, parts
from oddshift.storage.scratch import ScratchFolder

router = resource_router(TABLE_UPLOADS)

_UNATTENDED = Unattended(share=4)
_BODY = {"required": True, "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}}
_Number = Annotated[int, Path(ge=1, le=MAX_PARTS, description="The part's place in the table, from 1.")]


@router.post("", status_code=201, responses=CREATED)
async def create_upload(
    response: Response, context: Caller, body: UploadRequest, idempotency_key: IdempotencyKey = None
) -> TableUpload:
    """Opens an upload of a table in parts. It is removed once it has gone a day without a part or its completion.

    With the `Idempotency-Key` of an earlier one, the answer is that upload, with the parts that it has received.
    """
    upload = await READS.run(context, lifetime.open_upload, context, body, idempotency_key)
    return located(response, TABLE_UPLOADS, upload)


@router.get("/{id}", responses=documented(404, 409))
async def get_upload(context: Caller, id: Id) -> TableUpload:
    """Reads one upload, with the parts that it has received."""
    return await READS.run(context, lifetime.find_upload, context, id)


@router.put("/{id}/parts/{number}", responses=CREATE_ERRORS, openapi_extra={"requestBody": _BODY})
async def put_upload_part(
    request: Request, context: Caller, id: Id, number: _Number, place: Annotated[PartPlace, Query()]
) -> UploadPart:
    """Stores one Parquet file, sent as the raw body. Parts may come in any order, and several at a time.

    Sending the same part again changes nothing. Other bytes under its number are a 409.
    """
    await READS.run(context, find_row, context, TABLE_UPLOADS, id)
    scratch = await DISK.run(context, ScratchFolder, context.settings.scratch_dir)
    try:
        file = await receive_upload(request, context, scratch.path)

        async def read(context: Context) -> UploadPart:
            return await UPLOADS.run(context, parts.receive_part, context, id, number, place, file)

        async with while_connected(request, context) as context, reserved(context, TABLE_UPLOADS, f"{id}/{number}"):
            part = await _UNATTENDED.run(context, (id, number, file.sha256, place.model_dump_json()), read)
    finally:
        await DISK.run(context, scratch.remove)
    return part


@router.post("/{id}/complete", status_code=201, responses=CREATED)
async def complete_upload(request: Request, response: Response, context: Caller, id: Id, body: Completion) -> Dataset:
    """Makes a dataset of the parts, in the order of their numbers. Asking again gives the same dataset."""

    async def complete(context: Context) -> Dataset:
        return await UPLOADS.run(context, completion.complete_upload, context, id, body.parts)

    async with while_connected(request, context) as context, reserved(context, TABLE_UPLOADS, f"{id}/complete"):
        dataset = await _UNATTENDED.run(context, (id, body.parts), complete)
    return located(response, DATASETS, dataset)


@router.delete("/{id}", status_code=204, responses=documented(404, 507))
async def delete_upload(context: Caller, id: Id) -> None:
    """Deletes the upload and its parts for good. If it was completed, its dataset stays."""
    await DELETES.run(context, lifetime.delete_upload, context, id)


add_list_route(router, TABLE_UPLOADS)
