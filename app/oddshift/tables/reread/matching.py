"""Finds the known level that a cell means."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable

from oddshift.estimation.columns import level_as_number


def _folded(level: str) -> str:
    folded = " ".join(level.casefold().split())
    return re.sub(r"^(\d\d?)(:\d\d:\d\d)(\.0+)?$", lambda time: f"{time[1]:0>2}{time[2]}", folded)


def _number(level: str) -> float | None:
    # Beyond this, different whole numbers are one float.
    return number if abs(number := level_as_number(level)) < 2**53 and not math.isnan(number) else None


class Matcher:
    """Allows for letter case, spacing, and 1.0 against 1, wherever that leaves one level."""

    def __init__(self, levels: Iterable[str]) -> None:
        self._exact = dict.fromkeys(levels)
        self._alike: defaultdict[str | float | None, list[str]] = defaultdict(list)
        for level in self._exact:
            self._alike[_folded(level)].append(level)
            self._alike[_number(level)].append(level)
        self._alike.pop(None, None)

    def find(self, text: str) -> str | None:
        if text in self._exact:
            return text
        found = self._alike.get(_folded(text)) or self._alike.get(_number(text), [])
        return found[0] if len(found) == 1 else None
