"""Tidies the spelling of names and labels."""

import re
import unicodedata

import polars as pl

from oddshift.notices import joined, quoted
from oddshift.tables.values.conventions import ColumnNotes

_ODD_SPACES = "[\u00a0\u2007\u2009\u202f]"
_INVISIBLE = "[\x00\u200b\ufeff]|\x1b\\[[0-9;]*m"  # padding, zero-width marks and terminal colours
_FEW_LEVELS = 50


def tidy_name(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", re.sub(_INVISIBLE, "", name)).split())


def tidy(values: pl.Series) -> pl.Series:
    if values.str.contains(r"[^ -~]").any():
        values = values.str.replace_all(_INVISIBLE, "").str.replace_all(_ODD_SPACES, " ")
        values = values.str.replace_all(r"\r\n?", "\n").str.normalize("NFC")
    return values.str.strip_chars()


def merge_spellings(name: str, labels: pl.Series, counts: pl.Series, findings: ColumnNotes) -> pl.Series:
    """Gives labels that differ only in letter case or inner spacing their most frequent spelling."""
    folded = labels.str.to_lowercase().str.replace_all(r"\s+", " ")
    if folded.n_unique() == labels.n_unique():
        return labels
    if _is_identifier(labels, counts):
        findings.warn(
            "spellings_kept",
            f"Column {quoted(name)} has values that differ only in letter case or spacing. They look like "
            "identifiers and were kept apart; if they are the same, mend the file.",
        )
        return labels
    commonest = pl.col("label").sort_by("total", "label", descending=[True, False]).first().over("folded")
    spellings = (
        pl.DataFrame({"label": labels, "folded": folded, "count": counts})
        .with_columns(total=pl.col("count").sum().over("label"))
        .with_columns(merged=commonest)
    )
    changes = spellings.filter(pl.col("label") != pl.col("merged")).select("label", "merged").unique().sort("label")
    findings.warn(
        "spellings_merged",
        f"In column {quoted(name)}, labels that differ only in letter case or spacing were merged: "
        f"{joined(f'{quoted(old)} into {quoted(new)}' for old, new in changes.iter_rows())}. "
        "To keep them apart, name the column in `text_columns`.",
    )
    return spellings["merged"]


def _is_identifier(labels: pl.Series, counts: pl.Series) -> bool:
    if len(labels) <= _FEW_LEVELS:
        return False
    tokens = ~labels.str.contains(r"\s") & labels.str.contains(r"\d|\p{Ll}\p{Lu}")
    return 2 * len(labels) > counts.sum() or 2 * tokens.sum() > len(labels)
