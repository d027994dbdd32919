"""Serves the console, which is static files that use the public API like any other client."""

from pathlib import Path

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

_FOLDER = Path(__file__).parent.parent / "console"
# Python's own table of types is read from the system, and on Windows can call a script plain text.
_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".csv": "text/csv",
}
_COMMON = "default-src 'none'; script-src 'self'; connect-src 'self'; img-src 'self' data:; base-uri 'none'; "
_COMMON += "form-action 'none'; frame-ancestors 'none'"
_STRICT = f"{_COMMON}; style-src 'self'; require-trusted-types-for 'script'"
# A report carries its own styles.
_POLICIES = {"report.html": f"{_COMMON}; style-src 'self' 'unsafe-inline'"}


def add_console(app: FastAPI) -> None:
    files = {path.relative_to(_FOLDER).as_posix(): path for path in _FOLDER.rglob("*") if path.suffix in _TYPES}

    def served(name: str) -> Response:
        headers = {"Content-Security-Policy": _POLICIES.get(name, _STRICT), "Cache-Control": "no-cache"}
        return Response(files[name].read_bytes(), headers=headers, media_type=_TYPES[files[name].suffix])

    @app.get("/", include_in_schema=False)
    async def front_page(request: Request) -> RedirectResponse:
        page = "app" if "text/html" in request.headers.get("accept", "") else "docs"
        return RedirectResponse(f"{request.scope['root_path']}/{page}", headers={"Vary": "Accept"})

    @app.get("/app", include_in_schema=False)
    async def console_page() -> Response:
        return served("index.html")

    @app.get("/app/{name:path}", include_in_schema=False)
    async def console_file(name: str) -> Response:
        if name in ("", "index.html"):
            return RedirectResponse("../app")
        if name not in files:
            raise HTTPException(404)
        return served(name)
