"""The OpenAPI document and its page, served from this process alone."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse
from fastapi_swagger import patch_fastapi

from oddshift.schemas.common import Problem

DESCRIPTION = """\
Off-policy evaluation and policy learning that needs no overlap. Upload a **dataset**, **fit** it, then \
**evaluate** policies, **optimize** one under constraints, and score new rows with a stored **policy**.

In the examples, replace `DATASET_ID`, `FIT_ID` and `POLICY_ID` with ids that the server gave you for \
`examples/nhefs.csv`, its fit, and a policy learned on that.\
"""


def add_documentation(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        if app.openapi_schema is None:
            problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
            generate()["components"]["schemas"] |= problem.pop("$defs") | {"Problem": problem}
        return generate()

    app.openapi = openapi  # type: ignore[method-assign]

    # Every link is relative, since behind a proxy this process does not know the scheme or host that a browser used.
    @app.get("/docs", include_in_schema=False)
    async def documentation_page() -> HTMLResponse:
        return get_swagger_ui_html(
            openapi_url="openapi.json",
            title="Oddshift",
            swagger_js_url="swagger/swagger-ui-bundle.js",
            swagger_css_url="swagger/swagger-ui.css",
            swagger_favicon_url="swagger/favicon-32x32.png",
            swagger_ui_parameters={"tryItOutEnabled": True, "validatorUrl": None},
        )

    # For the page's files. Its own /docs comes after ours, and is never reached.
    patch_fastapi(app, redirect_from_root_to_docs=False)
