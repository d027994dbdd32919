"""Submitting fits."""

from collections import Counter

from oddshift.errors import InvalidInputError
from oddshift.notices import quoted
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.fits import Fit, FitRequest
from oddshift.services.datasets.table import unknown_column
from oddshift.services.fits.arms import pointer_to
from oddshift.services.fits.sharded.check import check_fit, goes_in_shards
from oddshift.services.shared import jobs
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import DATASETS, FITS, find
from oddshift.services.shared.stages import IN_STAGES
from oddshift.services.studies.kinds import kind_of
from oddshift.settings import Settings


def parts_of_fit(server: Settings, request: FitRequest, dataset: Dataset, rows: int) -> int:
    """0 for a fit that runs in one piece. Many folds count as more rows, since they would hold a slot as long."""
    if goes_in_shards(server, request, dataset):
        return IN_STAGES
    parts = request.folds * request.repeats
    return parts if parts > 1 and rows * max(1, parts / 5) >= server.rows_worth_spreading else 0


def _check_labels(request: FitRequest, columns: list[str]) -> None:
    """No two columns may go by one name, or a report could not tell them apart."""
    labels = request.labels or {}
    uses = Counter(labels.get(name, name) for name in columns)
    for name, label in labels.items():
        if name not in columns:
            raise unknown_column(name, columns, "the dataset", pointer_to("/labels", name))
        if uses[label] > 1:
            detail = f"The label {quoted(label)} is also that of another column, or its name. Give each its own."
            raise InvalidInputError("duplicate_label", detail, pointer_to("/labels", name))


def submit_fit(context: Context, request: FitRequest, idempotency_key: str | None) -> Fit:
    """Checks the request against its dataset, and queues the fit."""

    def check() -> tuple[FitRequest, int]:
        dataset = find(context, DATASETS, request.dataset_id, "/dataset_id")
        rows = check_fit(context, request, dataset)
        _check_labels(request, kind_of(request).column_names(dataset))
        return request, parts_of_fit(context.settings, request, dataset, rows)

    return jobs.submit(context, FITS, idempotency_key, request, check)
