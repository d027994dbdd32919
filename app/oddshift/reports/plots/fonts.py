"""Text in any script, for the formats that draw it with this machine's fonts."""

from __future__ import annotations

import re
from functools import cache
from typing import TYPE_CHECKING

from anyascii import anyascii

from oddshift.reports.text import shorten

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# It comes with Matplotlib, and has the Latin, Greek, Cyrillic, Armenian, Georgian, Hebrew and Arabic letters.
_OWN_FONT = "DejaVu Sans"
# These have a placeholder for every character, or pictures that a PDF cannot take.
_USELESS = re.compile("Last Resort|Emoji", re.IGNORECASE)
_LINE_LETTERS = 54


@cache
def _font_files() -> dict[str, str]:
    """A file of each family, our own first."""
    from matplotlib.font_manager import FontProperties, findfont, fontManager

    families = sorted({font.name for font in fontManager.ttflist if not _USELESS.search(font.name)})
    return {family: findfont(FontProperties(family=[family])) for family in (_OWN_FONT, *families)}


@cache
def _family_with(character: str) -> str | None:
    from matplotlib.font_manager import get_font

    if character.isascii():
        return _OWN_FONT
    return next((name for name, file in _font_files().items() if get_font(file).get_char_index(ord(character))), None)


def readable(text: str) -> str:
    """With what no font here has spelt out in Latin letters."""
    if all(map(_family_with, text)):
        return text
    spelt = "".join(each if _family_with(each) else anyascii(each) or "?" for each in text)
    return "\n".join(shorten(line, _LINE_LETTERS) for line in spelt.split("\n"))


def make_drawable(figure: Figure) -> None:
    """Gives each text the fonts that it needs. Call it once everything is drawn."""
    from matplotlib.text import Text

    for axes in figure.axes:
        # Ticks get their labels afresh when they are drawn.
        labels = [label.get_text() for label in axes.get_xticklabels()]
        if labels != list(map(readable, labels)):
            axes.set_xticks(axes.get_xticks(), list(map(readable, labels)))
    for text in figure.findobj(Text):
        text.set_text(readable(text.get_text()))
        text.set_fontfamily(list(dict.fromkeys([_OWN_FONT, *filter(None, map(_family_with, text.get_text()))])))
