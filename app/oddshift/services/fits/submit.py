"""Submitting fits."""

from oddshift.schemas.fits import Fit, FitRequest
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.models import load_models
from oddshift.services.fits.rows import select_rows, study_table
from oddshift.services.shared import jobs
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import DATASETS, FITS, find
from oddshift.services.studies.over_time.study import supplying_rows
from oddshift.settings import Settings


def parts_to_spread(server: Settings, request: FitRequest, rows: int) -> int:
    """0 for a fit that runs in one piece. Many folds count as more rows, since they would hold a slot as long."""
    parts = request.folds * request.repeats
    return parts if parts > 1 and rows * max(1, parts / 5) >= server.spread_rows else 0


def submit_fit(context: Context, request: FitRequest, idempotency_key: str | None) -> Fit:
    def check() -> tuple[FitRequest, int]:
        dataset = find(context, DATASETS, request.dataset_id, "/dataset_id")
        table = study_table(StoredTable(context.store, dataset), request)
        selected = select_rows(table, request)
        rows = selected.rows if selected.layout is None else supplying_rows(selected.rows, selected.layout.panel)
        table.at(selected.rows).check_magnitudes(request.covariates)
        load_models(table.at(rows), request, selected.arms, selected.observations)
        return request, parts_to_spread(context.settings, request, len(rows))

    return jobs.submit(context, FITS, idempotency_key, request, check)
