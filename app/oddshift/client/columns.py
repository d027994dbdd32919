"""A frame's columns may be named by numbers or tuples, and the API's only by text."""

from collections.abc import Iterable, Mapping
from typing import Any

# The fields of a request that name one column, and those that list several.
_ONE = {"treatment", "outcome", "weights", "clusters", "frequency", "by", "id_column", "subject", "time", "column"}
_ONE |= {"control", "treated", "start"}
_SEVERAL = {"covariates", "categorical", "features", "text_columns", "other_outcomes", "modifiers", "rank_by"}
_BY_COLUMN = {"coefficients", "impute", "labels"}
# How the columns begin that hold the predictions of a user's own propensity model.
OWN_PROPENSITY = "own_propensity"


def column_name(name: Any) -> str:
    """As the server knows a frame's column."""
    if isinstance(name, tuple):
        # A NumPy number's own spelling inside a tuple is np.int64(1).
        name = tuple(part.item() if hasattr(part, "item") else part for part in name)
    return str(name)


def _names(names: Any) -> Any:
    is_list = isinstance(names, Iterable) and not isinstance(names, str | bytes | Mapping)
    return [None if name is None else column_name(name) for name in names] if is_list else names


def _field(name: Any, value: Any) -> Any:
    if value is None:
        return None
    if name in _ONE:
        return column_name(value) if isinstance(value, tuple) or not isinstance(value, Iterable) else _names(value)
    if name in _SEVERAL:
        return _names(value)
    if name == "benchmarks" and isinstance(value, list | tuple):
        return list(map(_names, value))
    if name in _BY_COLUMN and isinstance(value, Mapping):
        return {column_name(column): item for column, item in value.items()}
    if name == "columns" and isinstance(value, Mapping):
        return {arm: _field("column", column) for arm, column in value.items()}
    # The keys of these are the user's arms, which may be spelt like fields.
    return value if name in ("arms", "cost") else with_column_names(value)


def with_known_column(constraint: Any, known: list[str]) -> Any:
    """A tuple in a fairness constraint lists several columns, unless it is itself the name of a known one."""
    column = constraint.get("column") if isinstance(constraint, Mapping) else None
    if isinstance(column, tuple) and column_name(column) in known:
        return {**constraint, "column": column_name(column)}
    return constraint


def with_column_names(request: Any) -> Any:
    """A copy of a request in which every column is named by text."""
    if isinstance(request, Mapping):
        # Fairness may be over several columns, so there a tuple lists them.
        if request.get("type") in ("demographic_parity", "equal_opportunity") and isinstance(
            request.get("column"), tuple
        ):
            request = {**request, "column": list(request["column"])}
        return {name: _field(name, value) for name, value in request.items()}
    if isinstance(request, list | tuple):
        return list(map(with_column_names, request))
    return request
