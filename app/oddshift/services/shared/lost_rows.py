"""Warns of a dataset that version 1 of the reader may have stored short, and of all that rests on one.

That version could pass over the records of a JSON file from the end of its first block on. The upload's size was not
kept, so the rows that were stored tell whether the file could have been that long. The warning is added as a row is
read, since results that were stored before need it too.
"""

import json
from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa

from oddshift.storage import schema

ROWS_MAY_BE_MISSING = "rows_may_be_missing"
READER_VERSION = 2

_FIRST_BLOCK = 2**20
# Generous lengths, in characters: a record's braces; and a field's colon, comma, line end and indentation.
_PER_RECORD, _PER_FIELD, _PER_NESTING = 16, 13, 24
_LONGEST = {"boolean": 7, "date": 37, "number": 24}


def _value_length(column: Mapping[str, Any], rows: int) -> int:
    """About the most characters that one of a column's values took."""
    if column["type"] == "category":
        longest = max((len(json.dumps(level)) for level in column["levels"]), default=4)
        # The levels that are not listed may be longer.
        return longest if column["distinct"] == len(column["levels"]) else 2 * longest
    low, high, mean = (column.get(name) for name in ("minimum", "maximum", "mean"))
    if low is not None and high is not None and mean is not None:
        # Whole numbers, which are short, give themselves away by their ends and their sum.
        total = mean * (rows - column["missing"])
        has_whole_sum = abs(total) < 1e9 and abs(total - round(total)) < 1e-5
        if has_whole_sum and low == round(low) and high == round(high):
            return max(len(str(low)), len(str(high))) + 2
    return _LONGEST[column["type"]]


def may_be_short(result: Mapping[str, Any]) -> bool:
    """Whether the stored `result` of an upload is of a JSON file that version 1 read past its first block."""
    if result.get("reader_version", 1) >= READER_VERSION or result["reading"]["format"] not in ("json", "jsonl"):
        return False
    record = _PER_RECORD
    for column in result["columns"]:
        name = column["name"]
        record += len(json.dumps(name)) + _PER_FIELD + _PER_NESTING * name.count(".")
        record += _value_length(column, result["rows"])
    return result["rows"] * record >= _FIRST_BLOCK


def _message(dataset_id: str, result: Mapping[str, Any]) -> str:
    return (
        f"The dataset {dataset_id} was read from JSON by a release that could leave out records of a file over 1 MiB. "
        f"It has {result['rows']:,} rows. If the file has more, upload it again and repeat the work that rests on it."
    )


class LostRows:
    """Adds the warning to rows of any resource, and looks each dataset and fit up once."""

    def __init__(self, connection: sa.Connection) -> None:
        self._connection = connection
        self._of_datasets: dict[str, list[str]] = {}
        self._of_fits: dict[str, list[str]] = {}

    def _of_dataset(self, dataset_id: str) -> list[str]:
        if dataset_id not in self._of_datasets:
            datasets = schema.datasets.c
            # This spares parsing the columns of nearly every dataset in another format.
            mentions_json = sa.cast(datasets.result, sa.Text).contains('"json')
            result = self._connection.scalar(sa.select(datasets.result).where(datasets.id == dataset_id, mentions_json))
            self._of_datasets[dataset_id] = [_message(dataset_id, result)] if result and may_be_short(result) else []
        return self._of_datasets[dataset_id]

    def _of_fit(self, fit_id: str) -> list[str]:
        if fit_id not in self._of_fits:
            dataset_id = self._connection.scalar(sa.select(schema.fits.c.dataset_id).where(schema.fits.c.id == fit_id))
            self._of_fits[fit_id] = self._of_dataset(dataset_id) if dataset_id else []
        return self._of_fits[fit_id]

    def _messages(self, table: sa.Table, row: Mapping[Any, Any]) -> list[str]:
        if table is schema.datasets:
            return [_message(row["id"], row["result"])] if may_be_short(row["result"]) else []
        if "status" in row and not row["result"]:
            return []
        messages = []
        if row.get("dataset_id"):
            messages += self._of_dataset(row["dataset_id"])
        if row.get("fit_id"):
            messages += self._of_fit(row["fit_id"])
        population = row["request"].get("population")
        if isinstance(population, dict):
            messages += self._of_dataset(population["dataset_id"])
        return list(dict.fromkeys(messages))

    def warned(self, table: sa.Table, row: Mapping[Any, Any]) -> Mapping[Any, Any]:
        """The row, with the warning first among those of its result unless it is there already."""
        result = row["result"] or {}
        warnings = result.get("warnings", [])
        added = [
            {"code": ROWS_MAY_BE_MISSING, "message": message}
            for message in self._messages(table, row)
            if not any(message in warning["message"] for warning in warnings)
        ]
        return {**row, "result": result | {"warnings": added + warnings}} if added else row
