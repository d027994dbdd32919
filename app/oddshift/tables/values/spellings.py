"""Tidies the spelling of names and labels."""

import re
import unicodedata

import polars as pl

from oddshift.notices import Notice, joined, quoted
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


def folded(labels: pl.Series) -> pl.Series:
    """The same for labels that differ only in letter case or inner spacing."""
    return labels.str.to_lowercase().str.replace_all(r"\s+", " ")


def count_tokens(labels: pl.Series) -> int:
    """How many look like a code, such as `a17` or `xQz`, and not like a word."""
    return int((~labels.str.contains(r"\s") & labels.str.contains(r"\d|\p{Ll}\p{Lu}")).sum())


def are_identifiers(labels: int, tokens: int, rows: int) -> bool:
    return labels > _FEW_LEVELS and (2 * labels > rows or 2 * tokens > labels)


def commonest_spellings(labels: pl.Series, counts: pl.Series) -> pl.Series:
    """For each label, the most frequent of those that are folded alike."""
    commonest = pl.col("label").sort_by("total", "label", descending=[True, False]).first().over("folded")
    spellings = pl.DataFrame({"label": labels, "folded": folded(labels), "count": counts})
    return spellings.with_columns(total=pl.col("count").sum().over("label")).select(merged=commonest).to_series()


def changed_spellings(labels: pl.Series, merged: pl.Series) -> dict[str, str]:
    pairs = pl.DataFrame({"label": labels, "merged": merged})
    return dict(pairs.filter(pl.col("label") != pl.col("merged")).unique().iter_rows())


def spellings_kept(name: str) -> Notice:
    return Notice(
        "spellings_kept",
        f"Column {quoted(name)} has values that differ only in letter case or spacing. They look like "
        "identifiers and were kept apart; if they are the same, mend the file.",
    )


def spellings_merged(name: str, changes: dict[str, str]) -> Notice:
    return Notice(
        "spellings_merged",
        f"In column {quoted(name)}, labels that differ only in letter case or spacing were merged: "
        f"{joined(f'{quoted(old)} into {quoted(new)}' for old, new in sorted(changes.items()))}. "
        "To keep them apart, name the column in `text_columns`.",
    )


def merge_spellings(name: str, labels: pl.Series, counts: pl.Series, findings: ColumnNotes) -> pl.Series:
    """Gives labels that differ only in letter case or inner spacing their most frequent spelling."""
    if folded(labels).n_unique() == labels.n_unique():
        return labels
    if are_identifiers(len(labels), count_tokens(labels), int(counts.sum())):
        findings.warnings.append(spellings_kept(name))
        return labels
    merged = commonest_spellings(labels, counts)
    findings.warnings.append(spellings_merged(name, changed_spellings(labels, merged)))
    return merged
