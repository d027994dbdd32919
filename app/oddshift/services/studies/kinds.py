"""The one place that asks which kind of study a fit is."""

from oddshift.schemas.fits import FitRequest
from oddshift.services.fits.opened import OpenFit
from oddshift.services.shared import jobs
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import DATASETS, FITS, find
from oddshift.services.studies.interface import StudyKind
from oddshift.services.studies.one_time.kind import AtOneTime
from oddshift.services.studies.over_time.kind import ThroughTime
from oddshift.services.studies.survival.kind import ToAnEvent


def kind_of(request: FitRequest) -> StudyKind:
    """The kind of study that a fit's request describes."""
    if request.over_time is not None:
        return ThroughTime(request, request.over_time)
    if request.survival is not None:
        return ToAnEvent(request, request.survival)
    return AtOneTime(request)


def open_fit(context: Context, fit_id: str, pointer: str | None = None) -> OpenFit:
    """Finds a fit that has succeeded. `pointer` is the request's field that names it."""
    fit = find(context, FITS, fit_id, pointer)
    jobs.require_success(fit, "fit", pointer)
    return kind_of(fit).open(context.store, fit, find(context, DATASETS, fit.dataset_id))
