"""Sending tables to the server. Each function returns the new dataset as the API describes it."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from oddshift.client.columns import column_name
from oddshift.client.errors import OddshiftError
from oddshift.client.folders import parquet_files, starts_as_parquet
from oddshift.client.frames import Source, Table, file_name, opened
from oddshift.client.transport import Transport, new_key

Described = dict[str, Any]

_REPEATABLE = ("missing", "also_missing", "column_missing", "text_columns")
_SMALL_BYTES = 2**20
_MOST_ROWS_WHOLE = 50_000_000


def _column_markers(markers: Any) -> Any:
    """From {column: marker or markers} to the API's COLUMN=MARKER."""
    if not isinstance(markers, Mapping):
        return markers
    return [
        f"{column_name(name)}={marker}"
        for name, own in markers.items()
        for marker in (own if isinstance(own, list | tuple | set) else [own])
    ]


def reading_options(source: Source | None, options: dict[str, Any]) -> dict[str, Any]:
    """As the API takes them."""
    own = options.get("text_columns")
    own = [] if own is None else [own] if isinstance(own, str | int) else own
    options = options | {"text_columns": [*(source.codes if source else ()), *map(column_name, own)]}
    options["column_missing"] = _column_markers(options.get("column_missing"))
    if options.get("missing") in ([], ()):
        # An empty list would vanish from the query, and so leave the usual markers.
        options["missing"] = [""]
    return {name: value for name, value in options.items() if value is not None}


def _upload_request(path: Path, options: dict[str, Any]) -> dict[str, Any]:
    """The options as a JSON body. They are text, as in a query, so that `missing=-999` means the same in both."""
    request: dict[str, Any] = {}
    # A path such as `.` has no name of its own.
    named = path.resolve() if path.name in ("", "..") else path
    for name, value in reading_options(None, {"name": file_name(named)} | options).items():
        if name not in _REPEATABLE:
            request[name] = str(value)
        elif values := value if isinstance(value, list | tuple) else [value]:
            request[name] = list(map(str, values))
    return request


def _upload_folder(transport: Transport, folder: Path, options: dict[str, Any], resumes: bool) -> Described:
    # Late, since PyArrow is slow to import.
    from oddshift.client.in_parts import upload_in_parts
    from oddshift.client.pieces import table_file

    files = [table_file(name, path) for name, path in parquet_files(folder).items()]
    return upload_in_parts(transport, files, _upload_request(folder, options), resumes)


def _upload_cut_up(transport: Transport, path: Path, options: dict[str, Any], resumes: bool) -> Described | None:
    """None if the Parquet file is to be sent whole."""
    from oddshift.client.in_parts import upload_in_parts
    from oddshift.client.pieces import table_file

    try:
        file = table_file(path.name, path)
    except OddshiftError:
        # The server says what is wrong with it.
        return None
    if file.piece_rows is None:
        return None
    try:
        return upload_in_parts(transport, [file], _upload_request(path, options), resumes)
    except OddshiftError as error:
        # A piece can mislead about a column that the whole file settles, and an earlier release takes no parts.
        if error.status in (404, 422) and file.rows <= _MOST_ROWS_WHOLE:
            return None
        raise


def _may_be_large_parquet(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > _SMALL_BYTES and starts_as_parquet(path)


def upload(transport: Transport, table: Table, options: dict[str, Any], resumes: bool = True) -> Described:
    """A folder or a large Parquet file goes in parts. If it `resumes`, it goes on from where an earlier run stopped."""
    if isinstance(table, str | os.PathLike):
        path = Path(table).expanduser()
        if path.is_dir():
            return _upload_folder(transport, path, options, resumes)
        may_cut = options.get("added_to") is None and _may_be_large_parquet(path)
        if may_cut and (dataset := _upload_cut_up(transport, path, options, resumes)):
            return dataset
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
        # These may be deleted after use, so they never share an upload with another program.
        return upload(transport, table, {}, resumes=False)
    except OddshiftError as error:
        if error.code != "stray_text" or fit_id is None:
            raise
        fit = transport.json("GET", f"fits/{fit_id}")
        study = transport.json("GET", f"datasets/{fit['dataset_id']}")
        if not (markers := study_markers(study["options"], fit["covariates"])):
            raise
    return upload(transport, table, markers, resumes=False)


def add_columns(transport: Transport, dataset: Described, columns: Table) -> Described:
    """A copy of the dataset, with these columns of numbers after its own."""
    name = f"{dataset['name'] or dataset['id']} with predictions"[-200:]
    return upload(transport, columns, {"added_to": dataset["id"], "name": name})
