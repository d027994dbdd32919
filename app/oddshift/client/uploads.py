"""Sending tables to the server. Each function returns the new dataset as the API describes it."""

from collections.abc import Collection, Mapping
from typing import Any

from oddshift.client.columns import column_name
from oddshift.client.errors import OddshiftError
from oddshift.client.frames import Source, Table, opened
from oddshift.client.transport import Transport, new_key

Described = dict[str, Any]


def _column_markers(markers: Any) -> Any:
    """From {column: marker or markers} to the API's COLUMN=MARKER."""
    if not isinstance(markers, Mapping):
        return markers
    return [
        f"{column_name(name)}={marker}"
        for name, own in markers.items()
        for marker in (own if isinstance(own, list | tuple | set) else [own])
    ]


def reading_options(source: Source, options: dict[str, Any]) -> dict[str, Any]:
    """As the API takes them."""
    own = options.get("text_columns")
    own = [] if own is None else [own] if isinstance(own, str | int) else own
    options = options | {"text_columns": [*source.codes, *map(column_name, own)]}
    options["column_missing"] = _column_markers(options.get("column_missing"))
    if options.get("missing") in ([], ()):
        # An empty list would vanish from the query, and so leave the usual markers.
        options["missing"] = [""]
    return {name: value for name, value in options.items() if value is not None}


def upload(transport: Transport, table: Table, options: dict[str, Any]) -> Described:
    with opened(table) as source:
        query = reading_options(source, {"name": source.name} | options)
        return transport.json("POST", "datasets", file=source.file, params=query, headers=new_key())


def study_markers(options: Mapping[str, Any], covariates: Collection[str]) -> dict[str, list[str]]:
    """The options for reading new rows with a study's markers of a missing value. Empty if it chose none."""
    shared = (options["missing"] or []) + options.get("also_missing", [])
    own = [entry for entry in options.get("column_missing", []) if entry.rpartition("=")[0] in covariates]
    return {"also_missing": shared, "column_missing": own} if shared or own else {}


def upload_new_rows(transport: Transport, table: Table, fit_id: str | None) -> Described:
    """Where a word among numbers has them refused, they are sent again with the markers of the fit's covariates."""
    try:
        return upload(transport, table, {})
    except OddshiftError as error:
        if error.code != "stray_text" or fit_id is None:
            raise
        fit = transport.json("GET", f"fits/{fit_id}")
        study = transport.json("GET", f"datasets/{fit['dataset_id']}")
        if not (markers := study_markers(study["options"], fit["covariates"])):
            raise
    return upload(transport, table, markers)


def add_columns(transport: Transport, dataset: Described, columns: Table) -> Described:
    """A copy of the dataset, with these columns of numbers after its own."""
    name = f"{dataset['name'] or dataset['id']} with predictions"[-200:]
    return upload(transport, columns, {"added_to": dataset["id"], "name": name})
