"""Columns of codes that Stata, SPSS or R gives labels to."""

from typing import Any

import polars as pl

from oddshift.notices import Remedy, joined, quoted
from oddshift.tables.values.conventions import ColumnNotes
from oddshift.tables.values.spellings import tidy_name


def labels_by_code(labels: dict[Any, str]) -> dict[str, str]:
    return {str(_plain(code)): tidied for code, label in labels.items() if (tidied := tidy_name(label))}


def apply_value_labels(
    name: str, values: pl.Series, labels: dict[Any, str], findings: ColumnNotes
) -> tuple[pl.Series, dict[str, int | float | str]] | None:
    """The labels in place of the codes, and the code of each label; None unless every value has a label."""
    if values.dtype == pl.String:
        values = values.replace("", None)
    labels = {code: tidy_name(label) for code, label in labels.items() if tidy_name(label)}
    observed = values.drop_nulls().unique().sort()
    labelled = {code: labels[code] for code in observed.filter(observed.is_in(_codes_like(observed, labels)))}
    if not labelled:
        return None
    if len(labelled) < len(observed):
        findings.warn(
            "partly_labelled",
            f"Only some values of column {quoted(name)} have labels, so it keeps its codes: "
            f"{joined((f'{_plain(code)} = {quoted(label)}' for code, label in labelled.items()), 12)}. "
            "If these stand for missing values, list them in `column_missing`, as in `age=99`.",
            Remedy("/column_missing"),
        )
        return None
    codes = {label: _plain(code) for code, label in reversed(labelled.items())}
    return values.replace_strict(labelled, default=None, return_dtype=pl.String), dict(sorted(codes.items()))


def _codes_like(observed: pl.Series, labels: dict[Any, str]) -> list[Any]:
    """The codes in the column's own type; Stata's labels for .a to .z are keyed by letter among numbers."""
    codes = [code for code in labels if isinstance(code, str) == (observed.dtype == pl.String)]
    return pl.Series(codes, strict=False).cast(observed.dtype, strict=False).to_list()


def _plain(code: Any) -> int | float | str:
    return int(code) if isinstance(code, float) and code.is_integer() else code
