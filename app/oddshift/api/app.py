"""Puts the application together."""

from collections.abc import Callable

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware

from oddshift import __version__
from oddshift.api.access import Access
from oddshift.api.console import add_console
from oddshift.api.documentation import DESCRIPTION, add_documentation
from oddshift.api.metrics import Metrics
from oddshift.api.middleware import Gateway
from oddshift.api.problems import handle_errors
from oddshift.api.readiness import Readiness
from oddshift.api.routes import (
    audits,
    datasets,
    effects,
    evaluations,
    fits,
    health,
    optimizations,
    policies,
    scorings,
    uploads,
)
from oddshift.services.scores.kept_open import OpenScorers
from oddshift.services.shared.context import Context

_EXPOSED_HEADERS = [
    "Content-Disposition",
    "Location",
    "Oddshift-Warning-Details",
    "Oddshift-Warnings",
    "Preference-Applied",
    "Retry-After",
    "X-Request-Id",
]


def create_routes() -> FastAPI:
    """The routes alone, which is enough to write the OpenAPI document."""
    app = FastAPI(
        title="Oddshift",
        version=__version__,
        description=DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        swagger_ui_oauth2_redirect_url=None,
        redirect_slashes=False,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    for module in (datasets, uploads, fits, policies, scorings, evaluations, optimizations, effects, audits, health):
        app.include_router(module.router)
    handle_errors(app)
    add_documentation(app)
    add_console(app)
    return app


def create_app(context: Context, exposed: bool, is_stopping: Callable[[], bool]) -> FastAPI:
    app, metrics = create_routes(), Metrics()
    metrics.watch(context)
    app.state.context, app.state.metrics, app.state.is_stopping = context, metrics, is_stopping
    app.state.readiness, settings = Readiness(context), context.settings
    app.state.scorers = OpenScorers(settings.scoring_cache_bytes)
    app.add_middleware(Gateway, access=Access(settings, exposed), metrics=metrics, root_path=settings.root_path)
    if settings.origins:
        # Outermost, so that a preflight needs no key and a page can read errors too.
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.origins,
            allow_methods=["GET", "HEAD", "POST", "PUT", "DELETE"],
            allow_headers=["Authorization", "Content-Type", "Idempotency-Key", "Prefer", "X-Request-Id"],
            expose_headers=_EXPOSED_HEADERS,
        )
    return app
