"""Tells a workbook's data from a cover, a list of contents or a codebook that comes before it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

_ABOUT_THE_DATA = re.compile(
    r"(?i)[\d. ]*(study |data |project |table of )?"
    r"(cover|about|read ?me|notes?|info(rmation)?|contents|index|intro(duction)?|instructions?|title|"
    r"code ?book|dictionary|meta ?data|legend|variables?|definitions|documentation)"
    r"( ?(sheet|page|list|first|(this|the) \w+|\d+))? *"
)
# A sheet gives way to a later one that has this many times its rows, if it is no longer than a page.
_PAGE_ROWS, _MANY_TIMES = 30, 3
_FEW_ROWS = 10


@dataclass(frozen=True)
class Outline:
    """A visible sheet. `numeric_columns` counts those that hold mostly numbers or dates."""

    name: str
    height: int
    width: int
    numeric_columns: int

    @property
    def is_table(self) -> bool:
        return self.height > 1 and self.width > 1

    @property
    def is_named_as_notes(self) -> bool:
        return _ABOUT_THE_DATA.fullmatch(self.name.replace("_", " ")) is not None

    @property
    def may_be_notes(self) -> bool:
        """Words alone, a page of labels and their values, a few rows, or a name that says so."""
        if self.numeric_columns and self.name.strip().lower() == "data":
            return False
        is_short_list = self.height <= _PAGE_ROWS and self.width == 2
        return self.is_named_as_notes or not self.numeric_columns or is_short_list or self.height <= _FEW_ROWS


def _gives_way(earlier: Outline, later: Outline) -> bool:
    if later.is_named_as_notes and not earlier.is_named_as_notes:
        return False
    if earlier.is_named_as_notes:
        holds_numbers = later.numeric_columns > 0 and (later.height > _FEW_ROWS or not earlier.numeric_columns)
        is_larger = later.height * later.width > earlier.height * earlier.width
        return is_larger or (holds_numbers and not later.is_named_as_notes)
    if later.numeric_columns and not earlier.numeric_columns:
        return later.height > earlier.height
    is_much_longer = later.height >= _MANY_TIMES * earlier.height and later.height > _FEW_ROWS
    return is_much_longer and earlier.height <= _PAGE_ROWS


def data_sheet(outlines: Iterable[Outline]) -> str | None:
    """The first sheet that holds a table of data. Later sheets are looked at only while it is in doubt."""
    chosen, single_column = None, None
    for outline in outlines:
        if not outline.is_table:
            if outline.height > 1 and single_column is None:
                single_column = outline
        elif chosen is None or _gives_way(chosen, outline):
            chosen = outline
            if not chosen.may_be_notes:
                break
    chosen = chosen or single_column
    return chosen.name if chosen else None
