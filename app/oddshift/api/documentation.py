"""The OpenAPI document and its page, served from this process alone."""

from typing import Any

from fastapi import FastAPI
from fastapi_swagger import patch_fastapi

from oddshift.schemas.common import Problem

DESCRIPTION = """\
Off-policy evaluation and policy learning that needs no overlap. Upload a **dataset**, **fit** it, then \
**evaluate** policies, **optimize** one under constraints, and score new rows with a stored **policy**.

In the examples, replace `DATASET_ID` and `FIT_ID` with ids that the server gave you for `examples/nhefs.csv`.\
"""


def add_documentation(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        if app.openapi_schema is None:
            problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
            generate()["components"]["schemas"] |= problem.pop("$defs") | {"Problem": problem}
        return generate()

    app.openapi = openapi  # type: ignore[method-assign]
    patch_fastapi(app, swagger_ui_parameters={"tryItOutEnabled": True, "validatorUrl": None})
