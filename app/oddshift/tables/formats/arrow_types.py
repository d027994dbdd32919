"""Rewrites a Parquet or Arrow file that has a column which Polars would fail on, or would lose something of.

Polars fails on a whole file for one column with an offset such as +05:30, a 256-bit decimal, an interval or a view,
and it forgets the order of an ordered dictionary. PyArrow reads them all, but holds more in memory.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import types

from oddshift.tables.formats.periods import COMMON_FREQUENCIES
from oddshift.tables.summary import TableLimits

_BATCH_CELLS = 2_000_000
_EXTENSION_NAME, _EXTENSION_DETAILS = b"ARROW:extension:name", b"ARROW:extension:metadata"
_PLAIN_KINDS = (
    types.is_null,
    types.is_boolean,
    types.is_integer,
    types.is_floating,
    types.is_date,
    types.is_time,
    types.is_duration,
    types.is_string,
    types.is_large_string,
    types.is_binary,
    types.is_large_binary,
    types.is_fixed_size_binary,
)


@dataclass(frozen=True)
class Converted:
    """A Parquet file in which a column that cannot be used holds bytes. `level_orders` are by the columns' names."""

    path: Path
    level_orders: dict[str, list[str]]


def _suits_polars(kind: pa.DataType) -> bool:
    if isinstance(kind, pa.BaseExtensionType):
        return _suits_polars(kind.storage_type)
    if types.is_timestamp(kind):
        return kind.tz in (None, "UTC")
    if types.is_decimal(kind):
        return not types.is_decimal256(kind) and 0 <= kind.scale <= kind.precision
    if types.is_dictionary(kind):
        return not kind.ordered and _suits_polars(kind.value_type)
    if types.is_struct(kind) or types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        return all(_suits_polars(kind.field(position).type) for position in range(kind.num_fields))
    return any(is_kind(kind) for is_kind in _PLAIN_KINDS)


def _enum_levels(field: pa.Field) -> list[str] | None:
    """Polars writes the levels of its own ordered type beside the column, and its dictionary in any order."""
    if not any(name.startswith(b"_PL_ENUM") for name in field.metadata or {}):
        return None
    dtype = pl.DataFrame(pa.schema([field]).empty_table()).dtypes[0]
    return dtype.categories.to_list() if isinstance(dtype, pl.Enum) else None


def _rare_frequency(field: pa.Field, schema: pa.Schema) -> str | None:
    """The frequency of a period such as a week or a fiscal quarter, in a file that pandas wrote."""
    metadata = field.metadata or {}
    if isinstance(field.type, pa.BaseExtensionType):
        frequency = getattr(field.type, "freq", None)
    elif metadata.get(_EXTENSION_NAME) == b"pandas.period":
        frequency = json.loads(metadata[_EXTENSION_DETAILS]).get("freq")
    else:
        return None
    is_from_pandas = b"pandas" in (schema.metadata or {})
    return frequency if is_from_pandas and frequency not in COMMON_FREQUENCIES else None


def _period_starts(ordinals: pa.Array, frequency: str) -> pa.Array:
    # Late, since it is slow to import.
    import pandas as pd

    if isinstance(ordinals, pa.ExtensionArray):
        ordinals = ordinals.storage
    counts = ordinals.fill_null(pd.NaT.value).to_numpy()
    starts = pd.PeriodIndex.from_ordinals(counts, freq=frequency).start_time
    return pa.array(starts.to_numpy().astype("datetime64[us]"), from_pandas=True)


def _plain(values: pa.Array) -> pa.Array:
    """The values in a type that Polars reads; empty bytes where a cell is not one plain value."""
    kind = values.type
    if types.is_dictionary(kind):
        return _plain(values.dictionary).take(values.indices)
    if types.is_run_end_encoded(kind):
        return _plain(pc.run_end_decode(values))
    if types.is_timestamp(kind):
        # Whatever the zone, the stored counts are in UTC.
        return values.view(pa.timestamp(kind.unit))
    if types.is_decimal(kind) and not _suits_polars(kind):
        return pa.array([None if number is None else f"{number:f}" for number in values.to_pylist()], pa.string())
    if types.is_string_view(kind):
        return values.cast(pa.large_string())
    if _suits_polars(kind) and not types.is_nested(kind):
        return values
    return pa.nulls(len(values), pa.binary())


def _plain_batch(batch: pa.RecordBatch) -> pa.RecordBatch:
    columns, fields = [], []
    for field, values in zip(batch.schema, batch.columns, strict=True):
        frequency = _rare_frequency(field, batch.schema)
        if frequency:
            plain, extension = _period_starts(_plain(values), frequency), {}
        else:
            plain = _plain(values)
            extension = {name: value for name, value in (field.metadata or {}).items() if name.startswith(b"ARROW:")}
        columns.append(plain)
        fields.append(pa.field(field.name, plain.type, metadata=None if types.is_binary(plain.type) else extension))
    return pa.record_batch(columns, pa.schema(fields))


def _open(path: Path, file_format: str) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
    """The file's schema, and its batches, which are read as they are asked for."""
    if file_format == "parquet":
        parquet = pq.ParquetFile(path)
        batch_rows = max(1, _BATCH_CELLS // max(1, len(parquet.schema_arrow)))
        return parquet.schema_arrow, parquet.iter_batches(batch_rows, use_threads=False)
    if file_format == "arrow":
        file = pa.ipc.open_file(str(path))
        return file.schema, map(file.get_batch, range(file.num_record_batches))
    stream = pa.ipc.open_stream(str(path))
    return stream.schema, iter(stream)


def _needs_converting(field: pa.Field, schema: pa.Schema) -> bool:
    if _enum_levels(field) is not None:
        return False
    return not _suits_polars(field.type) or _rare_frequency(field, schema) is not None


def _note_levels(batch: pa.RecordBatch, orders: dict[str, dict[str, None]]) -> None:
    """Adds the levels of each ordered dictionary to those of earlier batches."""
    for field, values in zip(batch.schema, batch.columns, strict=True):
        if not (types.is_dictionary(field.type) and field.type.ordered):
            continue
        levels = _enum_levels(field)
        if levels is None:
            dictionary = pl.Series(_plain(values.dictionary))
            is_label = dictionary.dtype == pl.String or dictionary.dtype.is_integer()
            levels = dictionary.drop_nulls().cast(pl.String).to_list() if is_label else []
        orders.setdefault(field.name, {}).update(dict.fromkeys(levels))


def convert_if_needed(path: Path, file_format: str, target: Path, limits: TableLimits) -> Converted | None:
    """Writes `target`, unless Polars can read the file as it stands."""
    schema, batches = _open(path, file_format)
    limits.check_shape(columns=len(schema))
    if not any(_needs_converting(field, schema) for field in schema):
        return None
    empty = pa.record_batch([pa.nulls(0, field.type) for field in schema], schema)
    orders: dict[str, dict[str, None]] = {}
    rows = size = 0
    with pq.ParquetWriter(target, _plain_batch(empty).schema, compression="lz4") as writer:
        for batch in batches:
            rows += batch.num_rows
            limits.check_shape(rows=rows)
            limits.check_unpacked(rows * len(schema) * 8)
            # PyArrow trusts a file's offsets until it is asked to check them.
            batch.validate(full=True)
            _note_levels(batch, orders)
            plain = _plain_batch(batch)
            size += plain.nbytes
            limits.check_unpacked(size)
            writer.write_batch(plain)
    return Converted(target, {name: list(levels) for name, levels in orders.items() if levels})
