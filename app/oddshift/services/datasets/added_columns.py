"""A dataset made of an earlier one and further columns of numbers, such as a user's own predictions."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.notices import listed
from oddshift.schemas.datasets import Dataset
from oddshift.services.datasets.sources import stored_source
from oddshift.services.shared.context import Context
from oddshift.services.shared.memory import require_room
from oddshift.services.shared.records import DATASETS, find_row
from oddshift.storage.artifacts import ArtifactStore, cells_key, table_key

_POINTER = "/added_to"
# A column of this name says which of the dataset's rows each line is for, as in the downloads.
_ROW = "row"
_SPAN_CELLS = 10_000_000

Stored = dict[str, Any]


def _refuse(detail: str) -> InvalidInputError:
    return InvalidInputError("cannot_add_columns", detail, _POINTER)


def _in_order_of_rows(added: Stored, rows: int, table: Path) -> Stored:
    """Rewrites the upload with a line for each of the dataset's rows, and describes it."""
    columns = [column for column in added["columns"] if column["name"] != _ROW]
    if len(columns) == len(added["columns"]):
        if added["rows"] != rows:
            raise _refuse(
                f"The file has {added['rows']:,} rows and the dataset {rows:,}. Add a column named '{_ROW}' that says "
                "which row each line is for, from 0."
            )
        return added
    if not columns:
        raise _refuse(f"The file has no column but '{_ROW}'.")
    lines = pl.read_parquet(table)
    places = lines[_ROW].cast(pl.Float64)
    if not places.is_in(pl.int_range(rows, eager=True).cast(pl.Float64).implode()).fill_null(False).all():
        raise _refuse(f"'{_ROW}' must be a whole number from 0 to {rows - 1:,} in every line.")
    if places.n_unique() < len(places):
        raise _refuse(f"'{_ROW}' names a row twice.")
    line_of_row = pl.Series([None], dtype=pl.Int64).new_from_index(0, rows)
    line_of_row.scatter(places.cast(pl.Int64), pl.int_range(len(lines), eager=True))
    pl.DataFrame([column.gather(line_of_row) for column in lines.drop(_ROW)]).write_parquet(table)
    absent = rows - len(lines)
    return added | {"columns": [column | {"missing": column["missing"] + absent} for column in columns]}


def _check(earlier: Stored, added: Stored, most_columns: int) -> None:
    if others := [column["name"] for column in added["columns"] if column["type"] != "number"]:
        raise _refuse(f"Only numbers can be added, and {listed(others)} holds something else.")
    own = {column["name"] for column in earlier["columns"] if not column.get("added")} - {_ROW}
    if taken := [column["name"] for column in added["columns"] if column["name"] in own]:
        raise _refuse(f"The dataset already has {listed(taken)}. Give the new columns other names.")
    if len({column["name"] for column in (*earlier["columns"], *added["columns"])}) > most_columns:
        raise _refuse(f"Together they would pass the limit of {most_columns:,} columns.")


def _gather_shards(store_url: str, dataset: Dataset, key: str, path: Path) -> None:
    """Writes a dataset's table or cells as one file, a span of rows at a time."""
    source = stored_source(ArtifactStore(store_url, create=False), dataset)
    step = max(1, _SPAN_CELLS // len(dataset.columns))
    with TemporaryDirectory(dir=path.parent) as folder:
        spans = {start: Path(folder, f"{start}.parquet") for start in range(0, dataset.rows, step)}
        for start, file in spans.items():
            source.get_frame(key, rows=slice(start, start + step)).write_parquet(file, compression="lz4")
        whole = pl.scan_parquet(list(spans.values()), glob=False, hive_partitioning=False)
        whole.sink_parquet(path, compression="zstd", compression_level=1)


def _fetch(context: Context, dataset: Dataset, key: str, path: Path) -> None:
    """Verified, since the copy gets a digest of its own, which would vouch for any damage."""
    if dataset.shard_index:
        context.compute.isolated(_gather_shards, context.settings.artifacts, dataset, key, path, wanted=context.wanted)
        return
    context.store.verify(key)
    context.store.download(key, path)


def _join_tables(earlier: Path, kept: list[int], added: Path) -> None:
    """Writes the columns at the positions `kept`, and then those of `added`, over the latter."""
    joined = added.with_name("joined.parquet")
    parts = [pl.scan_parquet(earlier).select(pl.nth(kept)), pl.scan_parquet(added)]
    pl.concat(parts, how="horizontal").sink_parquet(joined, compression="zstd", compression_level=1)
    joined.replace(added)


def joined_to(context: Context, dataset_id: str, added: Stored, table: Path, cells: Path) -> tuple[Stored, Stored]:
    """Puts an earlier dataset before the upload that was read as `added`, in the files `table` and `cells`.

    Returns the reading options and the description of the whole. A column that was itself added gives way to a new one
    of its name. Added columns come last and keep no cells, so the positions in the file of cells stay as they are.
    """
    row = find_row(context, DATASETS, dataset_id, _POINTER)
    dataset = DATASETS.resource(row)
    require_room(dataset.rows, "Adding columns", _POINTER, "Put them in the table's own files, and upload those.")
    # The new dataset is one file, however the earlier one is stored.
    earlier = {name: value for name, value in row["result"].items() if name not in ("parts", "shard_index")}
    _check(earlier, added, context.settings.max_columns)
    added = _in_order_of_rows(added, earlier["rows"], table)
    names = {column["name"] for column in added["columns"]}
    kept = {place: column for place, column in enumerate(earlier["columns"]) if column["name"] not in names}

    copy = table.with_name("earlier.parquet")
    _fetch(context, dataset, table_key(dataset_id), copy)
    context.compute.isolated(_join_tables, copy, list(kept), table, wanted=context.wanted)
    if earlier.get("has_cell_file"):
        _fetch(context, dataset, cells_key(dataset_id), cells)
    columns = [*kept.values(), *(column | {"added": True} for column in added["columns"])]
    # The earlier dataset's warnings come along, among them any that it may lack rows.
    return row["request"]["options"], earlier | {"columns": columns, "reader_version": added["reader_version"]}
