"""Rows that a fit has not seen, on their way to the server."""

from contextlib import ExitStack, suppress
from typing import Any

from oddshift.client.errors import OddshiftError
from oddshift.client.frames import from_records, without_nan
from oddshift.client.stored import Resource
from oddshift.client.transport import Transport
from oddshift.client.uploads import Described, add_columns, upload_new_rows


def has_own_propensity_here(transport: Transport, fit_id: str | None) -> bool:
    own = transport.own_models.get(fit_id or "")
    return own is not None and own.has_propensity


def as_dataset(transport: Transport, rows: Any, fit_id: str | None, made: ExitStack) -> Described:
    """With the user's own propensity, if there is one. `made` is given the deletion of what is uploaded."""

    def delete(dataset_id: str) -> None:
        with suppress(OddshiftError):
            transport.send("DELETE", f"datasets/{dataset_id}")

    if isinstance(rows, Resource):
        dataset = rows._data
    else:
        dataset = upload_new_rows(transport, from_records(rows) if isinstance(rows, list) else rows, fit_id)
        made.callback(delete, dataset["id"])
    if has_own_propensity_here(transport, fit_id):
        dataset = add_columns(transport, dataset, transport.own_models[fit_id or ""].for_scoring(dataset["id"]))
        made.callback(delete, dataset["id"])
    return dataset


def as_source(transport: Transport, rows: Any, fit_id: str | None, made: ExitStack) -> dict[str, Any]:
    """The field of a request that gives these rows."""
    if isinstance(rows, list) and not has_own_propensity_here(transport, fit_id):
        return {"rows": list(map(without_nan, rows))}
    return {"dataset_id": as_dataset(transport, rows, fit_id, made)["id"]}
