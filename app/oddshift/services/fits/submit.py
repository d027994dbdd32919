"""Submitting fits."""

from oddshift.schemas.fits import Fit, FitRequest
from oddshift.services.datasets.table import StoredTable
from oddshift.services.shared import jobs
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import DATASETS, FITS, find
from oddshift.services.studies.kinds import kind_of
from oddshift.settings import Settings


def parts_to_spread(server: Settings, request: FitRequest, rows: int) -> int:
    """0 for a fit that runs in one piece. Many folds count as more rows, since they would hold a slot as long."""
    parts = request.folds * request.repeats
    return parts if parts > 1 and rows * max(1, parts / 5) >= server.rows_worth_spreading else 0


def submit_fit(context: Context, request: FitRequest, idempotency_key: str | None) -> Fit:
    """Checks the request against its dataset, and queues the fit."""

    def check() -> tuple[FitRequest, int]:
        dataset = find(context, DATASETS, request.dataset_id, "/dataset_id")
        rows = kind_of(request).check(StoredTable(context.store, dataset))
        return request, parts_to_spread(context.settings, request, rows)

    return jobs.submit(context, FITS, idempotency_key, request, check)
