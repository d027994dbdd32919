"""A data frame in R's .rds or .RData. The library parses the file, and nothing in it is ever evaluated."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from oddshift.errors import InvalidInputError, wrong_encoding
from oddshift.notices import Notice, Remedy, listed, quoted
from oddshift.tables.raw_table import ROW, ColumnHints, RawTable, keys, skipped_columns
from oddshift.tables.summary import Reading, ReadOptions, TableLimits

_SECONDS_IN = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
_LATIN_1, _UTF_8 = 1 << 2, 1 << 3


def _resolved(node: Any) -> Any:
    return node.referenced_object if node.info.type.name == "REF" else node


class _Objects:
    """Reads the library's tree, in which every node has `info`, `value`, `attributes` and `tag`."""

    def __init__(self, encoding: str) -> None:
        self._encoding = encoding

    def _string(self, node: Any) -> str | None:
        flags = node.info.gp
        encoding = "cp1252" if flags & _LATIN_1 else "utf-8" if flags & _UTF_8 else self._encoding
        return None if node.value is None else node.value.decode(encoding)

    def named(self, pairs: Any) -> Iterator[tuple[str, Any]]:
        while pairs is not None and pairs.info.type.name == "LIST":
            node, rest = pairs.value
            yield self._string(_resolved(pairs.tag).value) or "", _resolved(node)
            pairs = rest

    def vector(self, node: Any) -> pl.Series | None:
        match node.info.type.name:
            case "STR":
                return pl.Series(list(map(self._string, node.value)), dtype=pl.String)
            case "REAL":
                return pl.Series(np.ma.getdata(node.value)).fill_nan(None)
            case "INT" | "LGL":
                return pl.Series(np.ma.getdata(node.value)).set(pl.Series(np.ma.getmaskarray(node.value)), None)
        return None

    def attribute(self, node: Any, name: str) -> list[Any]:
        found = dict(self.named(node.attributes)).get(name)
        return [] if found is None or (values := self.vector(found)) is None else values.to_list()

    def column(self, node: Any) -> pl.Series | None:
        classes, values = self.attribute(node, "class"), self.vector(node)
        if values is None or self.attribute(node, "dim")[1:] not in ([], [1]):
            return None
        if "factor" in classes:
            return pl.Series(self.attribute(node, "levels"), dtype=pl.String).gather(values - 1)
        if "integer64" in classes:
            whole = pl.Series(np.ma.getdata(node.value).view(np.int64))
            return whole.set(whole == np.iinfo(np.int64).min, None)
        if "Date" in classes:
            return values.cast(pl.Float64).floor().cast(pl.Int32, strict=False).cast(pl.Date)
        if "POSIXct" in classes:
            return (values * 1e6).round().cast(pl.Int64, strict=False).cast(pl.Datetime("us"))
        if "difftime" in classes:
            microseconds = values * 1e6 * _SECONDS_IN[self.attribute(node, "units")[0]]
            return microseconds.cast(pl.Int64, strict=False).cast(pl.Duration("us"))
        for low, high in self.hints(node).missing_codes:
            values = values.set(((values >= low) & (values <= high)).fill_null(False), None)
        return values

    def hints(self, node: Any) -> ColumnHints:
        """Value labels and missing codes, as the haven package keeps those of Stata and SPSS."""
        labels = dict(self.named(node.attributes)).get("labels")
        pairs = zip(self.attribute(node, "labels"), self.attribute(labels, "names") if labels else (), strict=False)
        missing = [(code, code) for code in self.attribute(node, "na_values") if code is not None]
        if ends := self.attribute(node, "na_range"):
            missing.append((max(ends[0], -1e300), min(ends[1], 1e300)))
        hints = ColumnHints({code: label for code, label in pairs if code is not None and label}, missing)
        if "ordered" in self.attribute(node, "class"):
            hints.level_order = list(dict.fromkeys(filter(None, self.attribute(node, "levels"))))
        return hints


def _choose(frames: dict[str, Any], wanted: str | None) -> tuple[str, list[Notice]]:
    if not frames:
        raise InvalidInputError(
            "no_data_frame", 'The R file holds no data frame. Save one, with saveRDS(as.data.frame(data), "data.rds").'
        )
    if wanted is not None and wanted not in frames and "" not in frames:
        raise InvalidInputError(
            "invalid_option", f"`sheet` is {quoted(wanted)}, but R saved {listed(frames, 20)}."
        ).mended_by("/sheet")
    first, *others = frames
    if wanted in frames or not others:
        return wanted if wanted is not None and wanted in frames else first, []
    message = f"The data frame {quoted(first)} was read. To read {listed(others, 20)}, set `sheet`."
    return first, [Notice("other_sheets", message, Remedy("/sheet"))]


def _parse(path: Path, file_format: str) -> Any:
    # Late, since it brings pandas with it.
    from rdata.parser import parse_data

    try:
        with warnings.catch_warnings(action="ignore"):
            return parse_data(path.read_bytes())
    except (MemoryError, OSError):
        raise
    # The library fails in many ways on models, functions and environments, as it does on a damaged file.
    except Exception as error:
        is_unknown_kind = isinstance(error, NotImplementedError) or "RObjectType" in str(error)
        if file_format != "rdata" and not is_unknown_kind:
            raise
        raise InvalidInputError(
            "unsupported_format",
            "The R file holds something that cannot be read, such as a fitted model or a function, or else it is cut "
            'short. In R, save the data frame alone, with saveRDS(data, "data.rds"), and send that.',
        ) from None


def _read(path: Path, file_format: str, options: ReadOptions, limits: TableLimits) -> RawTable:
    parsed = _parse(path, file_format)
    objects = _Objects(options.encoding or parsed.extra.encoding or "utf-8")
    saved = dict(objects.named(parsed.object)) if file_format == "rdata" else {"": parsed.object}
    frames = {name: node for name, node in saved.items() if "data.frame" in objects.attribute(node, "class")}
    chosen, notices = _choose(frames, options.sheet)
    nodes, names = list(map(_resolved, frames[chosen].value)), objects.attribute(frames[chosen], "names")
    limits.check_shape(columns=len(nodes))
    columns = [(name or "", objects.column(node), node) for name, node in zip(names, nodes, strict=True)]
    usable = [(name, values, objects.hints(node)) for name, values, node in columns if values is not None]
    notices += skipped_columns([name for name, values, _ in columns if values is None], bool(usable))
    row_names = objects.attribute(frames[chosen], "row.names")
    if row_names and isinstance(row_names[0], str):
        usable.insert(0, ("row_name", pl.Series(row_names), ColumnHints()))
    frame = pl.DataFrame([values.alias(key) for key, (_, values, _) in zip(keys(len(usable)), usable, strict=True)])
    limits.check_shape(rows=frame.height)
    hints = {key: own for key, (_, _, own) in zip(frame.columns, usable, strict=True)}
    reading = Reading(file_format, sheet=chosen or None)
    others = [name for name in frames if name != chosen]
    usable_names = [name for name, *_ in usable]
    return RawTable(frame.with_row_index(ROW, 1).lazy(), usable_names, len(frame), reading, notices, hints, others)


def read_r_data(path: Path, file_format: str, options: ReadOptions, limits: TableLimits) -> RawTable:
    try:
        return _read(path, file_format, options, limits)
    except UnicodeError:
        raise wrong_encoding() from None
