"""Whether a fit goes in shards, and what can be checked of a large table before its job is queued."""

from oddshift.errors import InvalidInputError
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.fits import FitRequest
from oddshift.services.datasets.table import StoredTable
from oddshift.services.shards.spans import is_worth_sharding, preview
from oddshift.services.shared.context import Context
from oddshift.services.shared.memory import require_room
from oddshift.services.studies.interface import ShardableKind
from oddshift.services.studies.kinds import kind_of
from oddshift.settings import Settings

# Some rows may earn these only for lacking what the others have. The job, which reads every row, decides on them.
_OF_TOO_FEW_ROWS = {
    "horizon_beyond_follow_up",
    "no_rows",
    "one_arm",
    "too_few_clusters",
    "too_few_rows",
    "unknown_arm",
    "unknown_level",
}


def _needs_every_row(request: FitRequest, dataset: Dataset) -> tuple[str, str] | None:
    """What keeps this fit from going in shards, and the pointer to it."""
    if not isinstance(kind_of(request), ShardableKind):
        return "A study over time", "/over_time"
    if request.frequency is not None:
        return "A table of counts", "/frequency"
    # They may be predictions that were made by the folds of the whole table.
    if any(column.added for column in dataset.columns):
        return "A table with added columns", "/dataset_id"
    return None


def goes_in_shards(settings: Settings, request: FitRequest, dataset: Dataset) -> bool:
    return is_worth_sharding(settings, dataset) and _needs_every_row(request, dataset) is None


def check_fit(context: Context, request: FitRequest, dataset: Dataset) -> int:
    """Raises what is sure to be wrong with a request and its dataset. Returns about how many rows the study has."""
    kind = kind_of(request)
    if obstacle := _needs_every_row(request, dataset):
        require_room(dataset.rows, *obstacle)
    if not goes_in_shards(context.settings, request, dataset):
        return kind.check(StoredTable(context.store, dataset))
    some = preview(context.store, dataset)
    try:
        kind.check(some)
    except InvalidInputError as error:
        if dataset.rows <= context.settings.rows_at_once:
            return kind.check(StoredTable(context.store, dataset))
        if some.height == dataset.rows:
            raise
        if error.code not in _OF_TOO_FEW_ROWS:
            raise error.reworded(f"{error.detail} So far, {some.height:,} of the table's rows were read.") from None
    return dataset.rows
