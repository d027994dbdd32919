"""Tables that are uploaded in parts."""

from pydantic import ConfigDict, Field

from oddshift.schemas.common import Closed, Model, Resource, optional
from oddshift.schemas.datasets import ReadOptions

MAX_PARTS = 20_000


class UploadRequest(ReadOptions):
    """The options hold for every part."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"name": "visits", "also_missing": ["-999"]}]})

    name: str | None = Field(None, max_length=200, description="The dataset's name.")


class PartPlace(Closed):
    path: str = Field(
        max_length=600,
        pattern=r"^[^\x00]+$",
        description="The file's path in its folder, with `/` between names. A folder such as `arm=call` adds a column.",
    )
    first_row: int = Field(
        0, ge=0, le=2**31, description="For a piece of a file that was cut up, the row that it starts at, from 0."
    )


class UploadPart(Model):
    number: int
    path: str
    first_row: int
    sha256: str = Field(description="Of the uploaded bytes.")
    rows: int


class TableUpload(UploadRequest, Resource):
    rows: int = Field(description="Of the parts received so far.")
    parts_received: int
    parts: list[UploadPart] | None = optional("Those received, by number. Absent in a list.")
    dataset_id: str | None = Field(description="Null until the upload is completed.")


class Completion(Closed):
    model_config = ConfigDict(json_schema_extra={"examples": [{"parts": 1}]})

    parts: int = Field(ge=1, le=MAX_PARTS, description="How many there are. They are numbered from 1.")
