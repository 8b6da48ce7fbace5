"""A report as one picture. This is the only part that needs matplotlib, and the Pillow that comes with it."""

import io
import logging
import textwrap
import warnings
from typing import Any

from matplotlib import font_manager, style
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from heartwire.report.chart import INK, MUTED, RULE, Chart
from heartwire.report.document import DISCLAIMER, Document, Figure, Section
from heartwire.report.marks import SHADE_OPACITY

log = logging.getLogger(__name__)

WIDTH, LEFT, RIGHT, AXIS = 1040, 24, 1016, 76
"""In the HTML page's pixels, which are taken for points here."""
ZOOM = 1.5
_FONTS = ("DejaVu Sans", "Noto Sans CJK JP", "Noto Sans CJK KR", "Arial Unicode MS", "Malgun Gothic", "Microsoft YaHei")
_LETTER = 0.56
"""A generous mean width, against the font's size."""


def render(document: Document) -> bytes:
    installed = set(font_manager.get_font_names())
    settings = {"font.family": [font for font in _FONTS if font in installed], "text.parse_math": False}
    with style.context(["default", settings]), warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        picture = _Page().draw(document)
    if any("missing from" in str(complaint.message) for complaint in complaints):
        log.warning("no font here has some letters of a name, so they are boxes; an .html report shows them")
    return picture


def _encoded(canvas: Canvas) -> bytes:
    """With a palette, which makes pages of noisy signal a third of the size."""
    pixels, picture, notes = io.BytesIO(), io.BytesIO(), PngInfo()
    canvas.savefig(pixels, format="rgba")
    width = round(WIDTH * ZOOM)
    image = Image.frombuffer("RGBA", (width, pixels.tell() // (4 * width)), pixels.getvalue()).convert("RGB")
    notes.add_text("Disclaimer", DISCLAIMER)
    image.quantize(method=Image.Quantize.MAXCOVERAGE).save(picture, "png", pnginfo=notes)
    return picture.getvalue()


class _Page:
    """Drawn from the top down. Its height is known only at the end."""

    def __init__(self) -> None:
        self.canvas, self.place, self.y = Canvas(dpi=72 * ZOOM), Affine2D(), 20.0

    def draw(self, document: Document) -> bytes:
        self._paragraph(document.title, 24, weight="bold")
        self._paragraph(" · ".join(document.facts), 12, MUTED)
        self._box(LEFT, self.y + 8, RIGHT, self.y + 38, "#fdf3dc")
        self._text(LEFT + 12, self.y + 27, DISCLAIMER, 13)
        self.y += 38
        for section in document.sections:
            self._section(section)
        height = round(self.y + 16)
        self.canvas.set_size_inches(WIDTH / 72, height / 72)
        self.place.translate(0, -height).scale(ZOOM, -ZOOM)
        return _encoded(self.canvas)

    def _section(self, section: Section) -> None:
        self.y += 22
        self._paragraph(section.title, 18, weight="bold")
        self._box(LEFT, self.y + 2, RIGHT, self.y + 4, INK)
        self.y += 14
        width = min((RIGHT - LEFT + 8) / max(len(section.headlines), 1), 228)
        for index, headline in enumerate(section.headlines):
            left = LEFT + index * width
            self._box(left, self.y, left + width - 8, self.y + 62, "#f1f4f7")
            self._text(left + 12, self.y + 21, headline.title, 12, MUTED)
            self._text(left + 12, self.y + 49, headline.value, 21, weight="bold")
        self.y += 62 * bool(section.headlines)
        self._heading("Findings")
        for finding in section.findings:
            self._box(LEFT, self.y + 5, RIGHT, self.y + 6, RULE)
            self.y += 10
            self._text(LEFT, self.y + 13, finding.topic, 13, weight="bold")
            self._paragraph(finding.text, 13, left=LEFT + 130)
            for item in finding.items:
                self._paragraph(f"• {item}", 12, left=LEFT + 130)
        for figure in section.figures:
            self._figure(figure)

    def _figure(self, figure: Figure) -> None:
        self._heading(figure.title)
        self._paragraph(figure.caption, 12, MUTED)
        x = float(RIGHT)
        for key in figure.legend():
            if x + (width := 40 + 12 * _LETTER * len(key.meaning)) > RIGHT:
                x, self.y = LEFT, self.y + 19
            if key.symbol:
                self._text(x + 9, self.y - 3, key.symbol, 12, key.colour, weight="bold", ha="center")
            else:
                self._box(x, self.y - 13, x + 18, self.y - 2, key.colour, SHADE_OPACITY)
            self._text(x + 23, self.y - 3, key.meaning, 12, MUTED)
            x += width
        for panel in figure.panels:
            for chart in panel:
                self._chart(chart, with_times=chart is panel[-1])
            self.y += 20

    def _chart(self, chart: Chart, with_times: bool) -> None:
        self.y += 8
        self._paragraph(chart.title, 11, left=AXIS, weight="bold")
        self.y += 2 + 14 * any(mark.label and not mark.at_foot for mark in chart.marks)
        top, bottom, width = self.y, self.y + chart.height, 570 if chart.kind == "average" else RIGHT - AXIS - 10
        inside = Affine2D().scale(width, chart.height).translate(AXIS, top) + self.place

        def lines(runs: Any, colours: Any, thickness: float, opacity: float = 1.0) -> None:
            look = {"colors": colours, "linewidths": thickness, "alpha": opacity, "capstyle": "round"}
            self.canvas.add_artist(LineCollection(runs, transform=inside, joinstyle="round", zorder=1, **look))

        def areas(runs: Any, colours: Any) -> None:
            self.canvas.add_artist(PolyCollection(runs, transform=inside, facecolors=colours, linewidths=0, zorder=1))

        lines([[(0, y), (1, y)] for y, _ in chart.y_ticks()] + [[(x, 0), (x, 1)] for x, _ in chart.x_ticks], RULE, 0.6)
        for y, label in chart.y_ticks():
            self._text(AXIS - 5, top + y * chart.height + 4, label, 10, MUTED, ha="right")
        for x, label in chart.x_ticks if with_times else ():
            self._text(AXIS + x * width, bottom + 14, label, 10, MUTED, ha="center")
        areas(
            [[(each.left, 0), (each.right, 0), (each.right, 1), (each.left, 1)] for each in chart.shades],
            [(each.style.colour, each.opacity) for each in chart.shades],
        )
        for curve in chart.curves:
            if not curve.width:
                areas(curve.runs, [(curve.colour, curve.opacity)])
                continue
            lines(curve.runs, curve.colour, curve.width)
            if alone := [run[0] for run in curve.runs if len(run) == 1]:
                dots: dict[str, Any] = {"ls": "", "marker": "o", "ms": curve.width, "mew": 0, "color": curve.colour}
                self.canvas.add_artist(Line2D(*zip(*alone, strict=True), transform=inside, **dots))
        for mark in chart.marks:
            lines([[(mark.x, 0), (mark.x, 1)]], mark.style.colour, 0.9, 0.6)
            y = bottom - 3 if mark.at_foot else top - 3
            self._text(AXIS + mark.x * width, y, mark.label, 9, mark.style.colour, weight="bold", ha="center")
        lines([[(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]], "#c9d0d7", 0.8)
        self.y = bottom

    def _heading(self, text: str) -> None:
        self.y += 20
        self._paragraph(text, 15, weight="bold")

    def _paragraph(self, text: str, size: float, colour: str = INK, left: float = LEFT, weight: str = "normal") -> None:
        letter = size * _LETTER * (1.2 if weight == "bold" else 1)
        for line in textwrap.wrap(text, int((RIGHT - left) / letter)):
            self._text(left, self.y + size, line, size, colour, weight=weight)
            self.y += 1.45 * size

    def _text(self, x: float, y: float, text: str, size: float, colour: str = INK, **look: Any) -> None:
        self.canvas.text(x, y, text, size=size, color=colour, transform=self.place, **look)

    def _box(self, left: float, top: float, right: float, bottom: float, colour: str, opacity: float = 1.0) -> None:
        corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
        self.canvas.add_artist(PolyCollection([corners], transform=self.place, fc=colour, alpha=opacity, lw=0))
