"""Whether a request is a moment's work, judged before it starts. What it names may be absent, which is no work."""

from contextlib import suppress

from oddshift.errors import NotFoundError
from oddshift.schemas.effects import PredictionRequest
from oddshift.schemas.evaluations import EvaluationRequest
from oddshift.schemas.fits import Fit
from oddshift.schemas.policies import ScoreRequest
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import DATASETS, FITS, find

# Each is a few hundredths of a second.
_EVALUATED_CELLS, _READ_CELLS, _SCORED_ROWS = 1_000_000, 1_000_000, 2_000
# A policy's curve over time costs about this many times its value.
_COST_OF_CURVES = 10


def _stored_cells(fit: Fit) -> int:
    people = fit.result.people or fit.result.rows_used if fit.result else 0
    return people * fit.repeats * (len(fit.arms) - 1 if fit.arms else 1)


def _scored_cells(request: EvaluationRequest, fit: Fit) -> int:
    # A result costs about as much as 5,000 rows, and one split into groups several times that.
    rows = _stored_cells(fit) + 5_000 * (5 if request.by else 1)
    return (
        rows
        * (len(request.deltas) + len(request.policies) + 5)
        * (4 if request.quantiles or request.sensitivity else 1)
        * (1 + len(fit.other_outcomes or ()))
        * (_COST_OF_CURVES if fit.survival and request.times != [] else 1)
    )


def is_large_evaluation(request: EvaluationRequest, fit: Fit) -> bool:
    return _scored_cells(request, fit) > _EVALUATED_CELLS


def evaluates_much(context: Context, request: EvaluationRequest) -> bool:
    with suppress(NotFoundError):
        return is_large_evaluation(request, find(context, FITS, request.fit_id))
    return False


def is_large_table(context: Context, dataset_id: str) -> bool:
    with suppress(NotFoundError):
        dataset = find(context, DATASETS, dataset_id)
        return dataset.rows * len(dataset.columns) > _READ_CELLS
    return False


def is_large_fit(context: Context, fit_id: str) -> bool:
    with suppress(NotFoundError):
        fit = find(context, FITS, fit_id)
        return _stored_cells(fit) > _READ_CELLS or is_large_table(context, fit.dataset_id)
    return False


def is_slow_to_check(context: Context, request: EvaluationRequest) -> bool:
    large_target = request.target is not None and is_large_table(context, request.target.dataset_id)
    return large_target or is_large_fit(context, request.fit_id)


def is_few_inline_rows(request: ScoreRequest | PredictionRequest) -> bool:
    return request.rows is not None and len(request.rows) <= _SCORED_ROWS


def scores_many(context: Context, request: ScoreRequest | PredictionRequest) -> bool:
    if request.dataset_id is None:
        return not is_few_inline_rows(request)
    with suppress(NotFoundError):
        return find(context, DATASETS, request.dataset_id).rows > _SCORED_ROWS
    return False
