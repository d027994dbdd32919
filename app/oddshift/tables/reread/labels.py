"""Codes against value labels. Either side, the study or the new rows, may have labels that the other lacks."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from oddshift.notices import Notice, quoted
from oddshift.tables.reread.cells import HELD_AS, Cells, FittedColumn, value_text
from oddshift.tables.reread.matching import Matcher
from oddshift.tables.summary import Column

_REMEDY = 'Say which with "labelled": "codes" or "labels".'


@dataclass(frozen=True)
class _Meanings:
    """The label that a cell stands for if it is one, and if it is a code."""

    as_label: str | None
    as_code: str | None


def labels_of(column: Column) -> dict[str, str]:
    """By code. Format 1 kept only those of the codes that occur."""
    return column.value_labels or {str(value_text(code)): label for label, code in (column.codes or {}).items()}


def _to_labels(
    as_fitted: FittedColumn, cells: Cells, texts: list[str | None], warnings: list[Notice]
) -> list[str | None]:
    """A cell that could be either is settled by what is certain, and never read one way here and another there."""
    label_of, own = labels_of(as_fitted.column), labels_of(cells.column) if cells.column else {}
    labels, codes, held = Matcher(label_of.values()), Matcher(label_of), cells.distinct[HELD_AS].to_list()
    meanings = {
        text: _Meanings(labels.find(text), label_of.get(codes.find(text) or ""))
        for text in texts
        if text is not None and text not in own
    }
    shows_codes = any(meaning.as_code and not meaning.as_label for meaning in meanings.values())
    shows_labels = any(meaning.as_label and not meaning.as_code for meaning in meanings.values())

    def is_code(index: int) -> bool | None:
        if as_fitted.labelled:
            return as_fitted.labelled == "codes"
        if as_fitted.column.type != "category":
            return None
        if held[index] == "text":
            return None if shows_codes else False
        if held[index] == "numbers":
            return None if shows_labels else True
        return None if shows_codes == shows_labels else shows_codes

    def read(index: int, text: str) -> str:
        if text in own:
            return labels.find(own[text]) or own[text]
        as_label, as_code = meanings[text].as_label, meanings[text].as_code
        if as_label is None or as_code is None or as_label == as_code:
            return as_label or as_code or text
        if (taken_as_code := is_code(index)) is None:
            where = cells.first(pl.int_range(len(texts), eager=True) == index)[1]
            raise as_fitted.ambiguous(where, f"the label {quoted(as_label)}", f"the code of {quoted(as_code)}", _REMEDY)
        if taken_as_code and not (as_fitted.labelled or shows_codes):
            message = f"In column {quoted(as_fitted.column.name)}, the number {text} was read as the code of"
            warnings.append(Notice("codes_assumed", f"{message} {quoted(as_code)}. Send a label as text."))
        return as_code if taken_as_code else as_label

    return [None if text is None else read(index, text) for index, text in enumerate(texts)]


def _numerals_are_meant(as_fitted: FittedColumn, own: dict[str, str]) -> bool:
    """For labels such as 10, 20 and 40, where the study has plain numbers: whichever set lies in its range."""
    codes, labels = (pl.Series(list(side)).cast(pl.Float64, strict=False) for side in (own, own.values()))
    if labels.has_nulls() or labels.equals(codes) or as_fitted.labelled:
        return not labels.has_nulls() and as_fitted.labelled == "labels"
    low, high = as_fitted.column.minimum, as_fitted.column.maximum
    counts = [0 if low is None or high is None else side.is_between(low, high).sum() for side in (codes, labels)]
    if counts[0] == counts[1]:
        code, label = next((code, label) for code, label in own.items() if code != label)
        raise as_fitted.ambiguous(f"the code {code} has the label {label}", code, label, _REMEDY)
    return counts[1] > counts[0]


def resolve_labels(
    as_fitted: FittedColumn, cells: Cells, text: pl.Series, levels: Sequence[str], warnings: list[Notice]
) -> pl.Series:
    """Each distinct cell as the study's column holds it: as a label, or as a code."""
    column, own = as_fitted.column, labels_of(cells.column) if cells.column else {}
    if column.codes:
        return pl.Series(_to_labels(as_fitted, cells, text.to_list(), warnings), dtype=pl.String)
    if column.type == "category":
        known = Matcher(levels)
        return text.replace({code: label for code, label in own.items() if known.find(label) or not known.find(code)})
    if column.value_labels:
        # Only some codes have labels, so the study's column holds codes.
        worded = {label: code for code, label in column.value_labels.items() if any(map(str.isalpha, label))}
        return text.replace(worded | {code: worded[label] for code, label in own.items() if label in worded})
    return text.replace(own) if own and _numerals_are_meant(as_fitted, own) else text


def spec_levels(column: Column, levels: Sequence[str | bool | int | float]) -> list[str]:
    """The levels that a policy names, with codes turned into labels. What is a label stays one."""
    texts = [str(value_text(level)) for level in levels]
    if not column.codes:
        if column.type != "number" or not column.value_labels:
            return texts
        code_of = {label: code for code, label in column.value_labels.items()}
        return [text if text in column.value_labels else code_of.get(text, text) for text in texts]
    label_of = labels_of(column)
    labels, codes = Matcher(label_of.values()), Matcher(label_of)
    are_numbers = column.type == "category" and not any(isinstance(level, str) for level in levels)
    if are_numbers and all(map(codes.find, texts)) and not all(map(labels.find, texts)):
        return [label_of[str(codes.find(text))] for text in texts]
    return [text if labels.find(text) else label_of.get(codes.find(text) or "", text) for text in texts]


def other_readings(column: Column, levels: Sequence[str | bool | int | float]) -> list[str]:
    """The numbers among `levels` that were taken as labels, and are the codes of other labels too."""
    label_of, read = labels_of(column) if column.codes else {}, spec_levels(column, levels)
    numbers = (str(value_text(level)) for level in levels if not isinstance(level, str))
    return [text for text in numbers if text in read and label_of.get(text, text) not in read]
