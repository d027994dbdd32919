"""Finds the header among the first rows of a text file or a sheet."""

import re
from collections import Counter
from collections.abc import Sequence

from oddshift.errors import InvalidInputError
from oddshift.notices import Notice, Remedy, joined, quoted
from oddshift.tables.raw_table import no_rows, sample_rows
from oddshift.tables.values.markers import DEFAULT_MARKERS

Cells = Sequence[str]
_HEAD_ROWS = 100
NOTE_ROWS = 20
# Loose on purpose: numbers, dates and times in any spelling.
_NUMERIC = re.compile(r"\s*[-+−($€£]*[.,]?\d[-+\d.,:/'\seETZ)%]*$")


def head_rows(width: int) -> int:
    """How many rows to look for the header in."""
    return sample_rows(width, _HEAD_ROWS, NOTE_ROWS)


def is_survey_tag(cells: Cells) -> bool:
    """Qualtrics puts the questions below the names, and below those a row of these."""
    tags = filled(cells)
    return bool(tags) and all(re.match(r"""\{["']ImportId["']:""", tag) for tag in tags)


def is_blank(cells: Cells) -> bool:
    return not any(map(str.strip, cells))


def is_numeric(cell: str) -> bool:
    return _NUMERIC.match(cell) is not None


def is_word(cell: str) -> bool:
    return bool(cell.strip()) and cell.strip() not in DEFAULT_MARKERS and not is_numeric(cell)


def filled(cells: Cells) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip()]


def numeric_columns(rows: Sequence[Cells]) -> set[int]:
    """The positions at which most values are numbers or dates."""
    balance: Counter[int] = Counter()
    for cells in rows:
        for position, cell in enumerate(cells):
            balance[position] += 1 if is_numeric(cell) else -is_word(cell)
    return {position for position, lead in balance.items() if lead > 0}


def is_header(cells: Cells, header: Cells) -> bool:
    """A file that was glued on keeps its byte-order mark, which also keeps its first name's quotes."""
    return cells[1:] == header[1:] and len(header) > 1 and cells[0].lstrip("\ufeff").strip('"') == header[0]


def before_repeat(head: Sequence[Cells]) -> Sequence[Cells]:
    """A repeat of the first row must not be taken for the header, with the rows above it for a title."""
    is_named = bool(head) and any(map(is_word, head[0]))
    repeats = (at for at, cells in enumerate(head) if at > 1 and is_named and is_header(cells, head[0]))
    return head[: next(repeats, None)]


def repeated_header(rows: list[int]) -> Notice:
    message = f"Row {joined(rows)} repeats the header, as where files were glued together, and was left out."
    return Notice("headers_skipped", message)


def find_header(head: Sequence[Cells], chosen: int | None) -> tuple[int, list[Notice]]:
    """The header's 1-based row, or 0 if the user says that there is none."""
    if all(map(is_blank, head)):
        raise no_rows()
    if chosen is not None:
        if chosen > len(head) or (chosen and is_blank(head[chosen - 1])):
            raise InvalidInputError(
                "invalid_option", f"`header_row` is {chosen}, but that row is empty or absent."
            ).mended_by("/header_row")
        return chosen, []
    if tagged := [index for index, cells in enumerate(head[:3]) if index and is_survey_tag(cells)]:
        return max(tagged[0] - 1, 1), []
    rows = [cells for cells in head if not is_blank(cells)]
    numeric = numeric_columns(rows[1:][-sample_rows(max(map(len, rows)), 30) :])
    index = _header_index(head, numeric)
    warnings = []
    if above := [cells for cells in head[:index] if not is_blank(cells)]:
        warnings.append(
            Notice(
                "title_skipped",
                f"Row {index + 1} was taken as the header, and what is above it ({quoted(filled(above[0])[0])}) was "
                "left out. If that is wrong, set `header_row`.",
                Remedy("/header_row"),
            )
        )
    if numeric and not any(is_word(cell) for position, cell in enumerate(head[index]) if position in numeric):
        numerals = [cell for cell in head[index] if is_numeric(cell)]
        if numerals:
            warnings.append(
                Notice(
                    "header_looks_like_data",
                    f"Row {index + 1} was taken as the header, but holds numbers such as {quoted(numerals[0])}. "
                    "If the file has no header, set `header_row` to 0.",
                    Remedy("/header_row", 0),
                )
            )
    return index + 1, warnings


def _header_index(head: Sequence[Cells], numeric: set[int]) -> int:
    def holds_data(cells: Cells) -> bool:
        return any(cells[at].strip() and not is_word(cells[at]) for at in numeric if at < len(cells))

    widths = Counter(len(cells) for cells in head if not is_blank(cells))
    width = max(widths, key=lambda fields: (widths[fields] * (3 if fields > 1 else 1), fields))
    sizes = [min(len(filled(cells)), width) for cells in head]
    fullest = max(sizes)
    for index, cells in enumerate(head):
        lacks_row_name = sizes[index] == fullest - 1 and is_blank(cells[:1])
        is_one_short = sizes[index] == len(cells) == width - 1 > 1
        if sizes[index] and (lacks_row_name or is_one_short) and not _is_remark(cells):
            following = head[index + 1 : index + 2]
            if following and not is_blank(following[0]) and (not numeric or holds_data(following[0])):
                sizes[index] = fullest
        if sizes[index] == fullest:
            break

    first_full = sizes.index(fullest)
    if first_full and is_blank(head[first_full - 1]) and not holds_data(head[first_full]):
        return first_full
    candidates = [
        index
        for index, size in enumerate(sizes)
        if size == fullest or (2 * size > fullest and not _is_remark(head[index]))
    ]
    first_data = next((index for index in candidates if holds_data(head[index])), 0)
    above_data = [index for index in candidates if index < first_data]
    if above_data:
        return max(above_data, key=sizes.__getitem__)
    # A header with many blank names is still the header if data, not another header, comes right below it.
    if first_data and head[first_data - 1] and len(head[first_data - 1]) == width and sizes[first_data - 1] > 1:
        return first_data - 1
    return candidates[0]


def _is_remark(cells: Cells) -> bool:
    first = filled(cells)[0]
    return first.startswith("#") or first.endswith(":")
