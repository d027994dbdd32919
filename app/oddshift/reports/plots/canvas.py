"""The one door to Matplotlib: a lock, a style, and plots that can share a page or be files."""

from __future__ import annotations

import math
import re
import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import TYPE_CHECKING, Any

from markupsafe import escape

from oddshift.reports.numbers import Unit, number
from oddshift.reports.plots.fonts import make_drawable
from oddshift.reports.text import plain, shorten, wrapped
from oddshift.schemas.in_words import FigureFormat

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

BLUE, PALE_BLUE, PALER_BLUE = "#1f5fa8", "#a9c6e8", "#e0ebf7"
ORANGE, GREY, INK = "#c2570c", "#667080", "#1c2430"

# In points, which become about a pixel each on a phone.
_WIDTH, _WIDE = 345, 500
_ROW_HEIGHT, _LINE = 33, 15
_LABEL_LETTERS, _TITLE_LETTERS, _SHORT_LEGEND, _LEGEND_LETTERS = 52, 46, 23, 46
# At a journal's column of 85 mm, a PNG then has 600 to the inch.
_DOTS_PER_INCH = 420
_METADATA = {"svg": ("Creator", "Date", "Format", "Type"), "pdf": ("CreationDate",), "png": ("Software",)}
_STYLE: Any = {
    # Publishers refuse the Type 3 fonts that are the default.
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "oddshift",
    "text.parse_math": False,
    "text.color": INK,
    "font.size": 11.5,
    "axes.titlesize": 11.5,
    "axes.titlelocation": "left",
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ee",
    "legend.frameon": False,
    "legend.fontsize": 11,
    "legend.handlelength": 1.4,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
}
# Matplotlib's settings and font cache are global.
_LOCK = threading.Lock()
_TAG = re.compile(r"<[^>]+>")
_ID = re.compile(r'( id="|href="#|url\(#)')
_FONTS = re.compile(r"'DejaVu Sans'[^;\"]*")


def _embeddable(document: str, name: str, description: str) -> str:
    def localise(tag: re.Match[str]) -> str:
        return _FONTS.sub("Helvetica, Arial, sans-serif", _ID.sub(rf"\g<1>{name}-", tag[0]))

    # Only tags are rewritten: the text between them is the user's, and Matplotlib has escaped it.
    svg = _TAG.sub(localise, document[document.index("<svg") :])
    return svg.replace("<svg", f'<svg role="img" aria-label="{escape(plain(description))}"', 1)


def _wrap_titles(figure: Figure, axes: Axes) -> None:
    """The figure grows by the lines that this adds."""

    def in_lines(text: str, letters: int) -> str:
        lines = [line for part in text.split("\n") for line in wrapped(part, letters)]
        figure.set_figheight(figure.get_figheight() + (len(lines) - 1 - text.count("\n")) * _LINE / 72)
        return "\n".join(lines)

    axes.set_title(in_lines(axes.get_title("left"), _TITLE_LETTERS), fontsize=11)
    axes.xaxis.label.set_text(in_lines(axes.get_xlabel(), _LABEL_LETTERS))


def _add_legend(figure: Figure, axes: Axes) -> None:
    """Long names get a line each, and the figure grows to hold them."""
    handles, labels = axes.get_legend_handles_labels()
    if not handles:
        return
    columns = 2 if figure.get_figwidth() * 72 < _WIDE else 4
    if any(shorten(label, _SHORT_LEGEND) != label for label in labels):
        labels = ["\n".join(wrapped(label, _LEGEND_LETTERS)) for label in labels]
        added_lines = sum(label.count("\n") + 1 for label in labels) - math.ceil(len(labels) / columns)
        figure.set_figheight(figure.get_figheight() + added_lines * _LINE / 72)
        columns = 1
    figure.legend(handles, labels, loc="outside lower center", ncols=columns)


@dataclass(frozen=True)
class Plot:
    """It is drawn when it is shown or saved. `name` is that of its file, and must be unique on its page."""

    name: str
    description: str
    draw: Callable[[Axes], None]
    height: float = 270
    width: float = _WIDTH

    def file(self, file_format: FigureFormat) -> bytes:
        """On white, and the same bytes every time."""
        with _LOCK:
            # Imported here so that start-up does not pay for it.
            import matplotlib
            from matplotlib.figure import Figure

            # An SVG's text is drawn by the reader's fonts, so what ours lack is no matter. `catch_warnings` is not
            # safe in threads.
            warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
            with matplotlib.rc_context(_STYLE):
                figure = Figure(figsize=(self.width / 72, self.height / 72), facecolor="white", layout="constrained")
                axes = figure.add_subplot()
                self.draw(axes)
                _wrap_titles(figure, axes)
                _add_legend(figure, axes)
                if file_format != "svg":
                    make_drawable(figure)
                content = BytesIO()
                metadata = dict.fromkeys(_METADATA[file_format])
                figure.savefig(content, format=file_format, dpi=_DOTS_PER_INCH, metadata=metadata)
        if file_format == "svg":
            return _embeddable(content.getvalue().decode(), self.name, self.description).encode()
        return content.getvalue()

    def __html__(self) -> str:
        """What a template shows."""
        return self.file("svg").decode()


def tick_in(axis: Axis, unit: Unit) -> None:
    """Call once the data is drawn. Ticks get the digits that tell them apart, and no offset to overlook."""
    from matplotlib.ticker import MaxNLocator

    low, high = axis.get_view_interval()
    spread = (high - low) or 1.0
    digits = min(12, 3 + max(0, math.ceil(math.log10(max(abs(low), abs(high), spread) / spread))))

    def label(value: float, _: object = None) -> str:
        value = 0 if abs(value) < 1e-9 * spread else value
        return ("+" if unit.signed and value > 0 else "") + number(value * unit.factor, digits) + unit.symbol

    crowded = axis.axis_name == "x" and len(label(high)) > 7  # type: ignore[attr-defined]
    axis.set_major_locator(MaxNLocator(3 if crowded else 6, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(label)
    axis.grid(True)


def _row_labels(labels: Sequence[str]) -> tuple[list[str], float]:
    """Each on one line or two, and the height of a row that has room for them."""
    lines = [wrapped(label, _LABEL_LETTERS, 2) for label in labels]
    return ["\n".join(own) for own in lines], _ROW_HEIGHT + _LINE * (max(map(len, lines), default=1) - 1)


def rows_height(labels: Sequence[str], legend: bool = False) -> float:
    return 48 + _row_labels(labels)[1] * len(labels) + 24 * legend


def label_rows(axes: Axes, labels: Sequence[str]) -> None:
    """Row i is at y = i, from the top. Its label goes above it, where a long name has the whole width."""
    texts, height = _row_labels(labels)
    above, place = 1 - 10 / height, axes.get_yaxis_transform()
    axes.set_ylim(len(labels) - above, -above)
    axes.hlines([row - above for row in range(len(labels))], 0, 1, transform=place, color="#d8dde5", linewidth=0.6)
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    # It keeps a label legible where a reference line runs through it.
    backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0}
    for row, text in enumerate(texts):
        axes.text(0, row - 8.6 / height, text, transform=place, in_layout=False, bbox=backing)
