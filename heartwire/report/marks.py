"""How events, markers, gaps and bad stretches look on a chart."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from heartwire.engine.messages import Event
from heartwire.report.chart import MUTED, Chart, Mark, Style
from heartwire.report.coverage import GAP, Span, covered
from heartwire.report.tally import MEASURES, STATES, is_inferred, number
from heartwire.report.wording import name

RED, BLUE, GREEN, PURPLE = "#c62f3e", "#1769b5", "#14805e", "#7b45b0"
STYLES = {
    "beat": Style("beat", RED, "▼"),
    "S1": Style("first sound", RED, "S1"),
    "S2": Style("second sound", BLUE, "S2"),
    "gallop": Style("third sound", PURPLE, "S3"),
    "sound": Style("sound", BLUE, "●"),
    "pulse": Style("peak of the pulse", GREEN, "▼"),
    "vtt": Style("peak of the pulse, shaded from S1", GREEN, "▼"),
}
BUILT_IN = {*STYLES, *MEASURES, *STATES, "marker", "murmur", "class"}
INFERRED = Style("not heard, but inferred from the rhythm", MUTED, "?")
MARKER = Style("marker", PURPLE, "M")
_SHADES = {
    "motion": Style("movement or noise", "#f0a52b"),
    "no_signal": Style("no heart signal", "#7fb2d9"),
    GAP: Style("gap", "#7d838a"),
}
_OTHERS = (("#b35900", "◆"), ("#00798c", "■"), ("#a8327f", "▲"), ("#5c7a00", "★"), ("#444444", "○"))
SHADE_OPACITY = 0.35
_COLUMNS = 500


def shade_bad(chart: Chart, bad: Mapping[str, Sequence[Span]]) -> None:
    start, end = chart.x_range
    for state, spans in bad.items():
        style = _SHADES.get(state) or Style(name(state), "#c58fd1")
        visible = [span for span in spans if span[1] >= start and span[0] <= end]
        if len(visible) <= _COLUMNS // 5:
            for span in visible:
                chart.shade(*span, style, SHADE_OPACITY)
            continue
        # So many would paint over the good signal between them: a column is as dark as it is bad.
        edges = np.linspace(start, end, _COLUMNS + 1)
        for left, right, share in zip(edges, edges[1:], covered(visible, edges), strict=False):
            if share > 1e-9:
                chart.shade(left, right, style, SHADE_OPACITY * max(share, 0.2))


def mark_markers(chart: Chart, markers: Sequence[tuple[float, str]]) -> None:
    """Numbered as in the findings, where there is room."""
    drawn = labelled = -math.inf
    for index, (t, _) in enumerate(markers, 1):
        if 0 <= (x := chart.x(t)) <= 1 and x - drawn >= 2 / _COLUMNS:
            drawn, labelled = x, x if x - labelled >= 0.07 else labelled
            chart.marks.append(Mark(x, MARKER, f"M{index}" if x == labelled else "", at_foot=True))


def mark_events(chart: Chart, events: Iterable[Event], kinds: set[str]) -> None:
    others = sorted(kinds - BUILT_IN)
    drawn: dict[str, float] = {}
    for event in events:
        if event.type in STYLES:
            style = INFERRED if is_inferred(event) else STYLES[event.type]
        elif event.type in others:
            style = Style(name(event.type), *_OTHERS[others.index(event.type) % len(_OTHERS)])
        else:
            continue
        if chart.x(event.t) - drawn.get(event.type, -math.inf) < 2 / _COLUMNS:  # a plugin may emit thousands a second
            continue
        drawn[event.type] = chart.x(event.t)
        t = event.t + ((number(event, "seconds") or 0.0) if event.type in ("vtt", "gallop") else 0.0)
        end = t if event.type == "vtt" else event.t + (number(event, "duration") or 0.0)
        if end > event.t:
            chart.shade(event.t, end, style, 0.13)
        if 0 <= chart.x(t) <= 1:
            at_foot = event.type in (*others, "gallop")  # out of the way of the beats' labels
            chart.marks.append(Mark(chart.x(t), style, style.symbol, at_foot))
