"""The routes that put any job's result into words and pictures."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import HTMLResponse, PlainTextResponse

from oddshift.api.downloads import FIGURE_CONTENT, figure_download, report_page
from oddshift.api.lanes import READS, REPORTS, in_lane
from oddshift.api.parameters import Caller, Id
from oddshift.api.problems import documented
from oddshift.errors import NotFoundError
from oddshift.notices import listed, quoted
from oddshift.reports.documents import page_on, report_on
from oddshift.reports.methods.paragraph import methods_of
from oddshift.reports.openings import finding_of
from oddshift.reports.subject import Subject
from oddshift.schemas.common import Closed
from oddshift.schemas.in_words import FigureEntry, FigureFormat, Figures, Finding
from oddshift.services.shared import jobs
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import AUDITS, DATASETS, FITS, Kind, find

FigureName = Annotated[str, Path(description="One of the names that `figures` lists.")]


class FigureOptions(Closed):
    format: FigureFormat = "svg"


def subject_of(context: Context, kind: Kind[Any], job_id: str) -> Subject:
    job = find(context, kind, job_id)
    jobs.require_success(job, kind.noun)
    fit = job if kind is FITS else find(context, FITS, job.fit_id)
    return Subject(job, fit, find(context, DATASETS, job.dataset_id if kind is AUDITS else fit.dataset_id))


def _figure(subject: Subject, name: str, file_format: FigureFormat) -> Response:
    plots = report_on(subject).plots
    if name not in plots:
        raise NotFoundError(
            "not_found", f"The report has no figure {quoted(name)}. It has {listed(plots, 30) or 'none'}."
        )
    return figure_download(plots[name].file(file_format), f"{subject.job.id}-{name}", file_format)


def _add_page_route(router: APIRouter, kind: Kind[Any], about: str) -> None:
    @router.get(
        "/{id}/report",
        name=f"get_{kind.word}_report",
        response_class=HTMLResponse,
        responses=documented(404, 409),
        description=about,
    )
    async def get_report(request: Request, context: Caller, id: Id) -> HTMLResponse:
        subject = await READS.run(context, subject_of, context, kind, id)
        return report_page(await in_lane(request, context, REPORTS, page_on, subject))


def add_report_routes(router: APIRouter, kind: Kind[Any], about_page: str | None) -> None:
    """`about_page` describes the report. It is None where the caller has a route of its own for that."""
    if about_page:
        _add_page_route(router, kind, about_page)
    word, found = kind.word, documented(404, 409)
    opens_with = f"The headline and the sentence that the {kind.noun}'s report opens with."

    @router.get("/{id}/finding", name=f"get_{word}_finding", responses=found, description=opens_with)
    async def get_finding(context: Caller, id: Id) -> Finding:
        return await READS.run(context, lambda: finding_of(subject_of(context, kind, id)))

    @router.get("/{id}/figures", name=f"list_{word}_figures", responses=found)
    async def list_figures(context: Caller, id: Id) -> Figures:
        """The names of the report's figures."""
        report = await READS.run(context, lambda: report_on(subject_of(context, kind, id)))
        return Figures(items=[FigureEntry.model_validate(plot) for plot in report.plots.values()])

    @router.get(
        "/{id}/figures/{name}",
        name=f"get_{word}_figure",
        response_class=Response,
        responses={200: {"content": FIGURE_CONTENT}} | found,
    )
    async def get_figure(
        request: Request, context: Caller, id: Id, name: FigureName, options: Annotated[FigureOptions, Query()]
    ) -> Response:
        """One figure as a file. Shrunk to a column of 85 mm, its text is of 8 points, and a PNG has 600 dpi."""
        subject = await READS.run(context, subject_of, context, kind, id)
        return await in_lane(request, context, REPORTS, _figure, subject, name, options.format)

    @router.get("/{id}/methods", name=f"get_{word}_methods", response_class=PlainTextResponse, responses=found)
    async def get_methods(context: Caller, id: Id) -> PlainTextResponse:
        """A paragraph that says what was done, with the warnings, the version and the seed; and then its references."""
        return PlainTextResponse(await READS.run(context, lambda: methods_of(subject_of(context, kind, id))))
