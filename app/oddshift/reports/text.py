"""Makes the user's names safe to show, and short enough to fit."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence

# Controls, the marks that reorder the text after them, and code points that XML or UTF-8 cannot carry.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def plain(text: str) -> str:
    """Spells out what cannot be printed, as JSON would, so that a printed request stays valid."""
    return _UNPRINTABLE.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def _width(character: str) -> float:
    if unicodedata.east_asian_width(character) in "WF" or character in "MWmw@%":
        return 1.8
    return 1.3 if character.isupper() else 1


def shorten(text: str, width: int) -> str:
    """`width` counts ordinary letters. The middle goes, since long names often differ only at the end."""
    text = plain(text)
    needed = sum(map(_width, text))
    if needed <= width:
        return text
    kept = max(int(len(text) * (width - 2) / needed), 3)
    return f"{text[: kept - kept // 3]}…{text[-(kept // 3) :]}"


def wrapped(text: str, width: int, most: int = 3) -> list[str]:
    """Lines of about `width` ordinary letters, broken between words where there are any."""
    text = shorten(text, int(0.85 * width * most))
    letters = width * len(text) / max(sum(map(_width, text)), 1)
    return textwrap.wrap(text, max(int(letters), 1)) or [""]


def of_level(column: str, level: str | None, width: int = 86) -> str:
    """Such as "sex: F". Whichever is short leaves its room to the other."""
    if level is None:
        return shorten(column, width)
    level = shorten(level, max(width // 2, width - len(column) - 2))
    return f"{shorten(column, width - len(level) - 2)}: {level}"


def quoted(name: str) -> str:
    return f"“{shorten(name, 60)}”"


def in_a_list(items: Sequence[str], most: int = 30) -> str:
    """Such as "a, b and c"."""
    *others, last = [*items[:most], f"{len(items) - most:,} more"] if len(items) > most else items
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def capitalised(phrase: str) -> str:
    """Leaves δ alone, whose capital is another symbol."""
    return phrase[0].upper() + phrase[1:] if phrase[:1].isascii() and phrase else phrase
