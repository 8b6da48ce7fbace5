"""The figures of one sensor."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from heartwire.engine.messages import Samples
from heartwire.report.average import OFFSETS
from heartwire.report.chart import INK, Chart, Mark, Range, fitted, multiples, time_ticks
from heartwire.report.coverage import GAP, Coverage, Span
from heartwire.report.document import Figure
from heartwire.report.excerpts import PAGE, Excerpt, stride_for
from heartwire.report.lane import Lane
from heartwire.report.marks import BLUE, GREEN, PURPLE, RED, STYLES, mark_events, mark_markers, shade_bad
from heartwire.report.sensor import Sensor
from heartwire.report.wording import clock, count, length, name

FEWEST_BEATS = 3
_READINGS = {
    "heart_rate": ("Heart rate (bpm)", 1, RED, 170),
    "breathing_rate": ("Breathing (per minute)", 1, BLUE, 84),
    "hrv": ("RMSSD (ms)", 1000, PURPLE, 84),
    "vtt": ("Transit time (ms)", 1000, GREEN, 84),
    "s2_split": ("Split of S2 (ms)", 1000, PURPLE, 84),
}
"""Title, factor to its unit, colour and height."""
_COLUMNS = 600
_SILENT = 1e-6
_LONG_CYCLE = 1.25
"""Seconds that hold a beat at most heart rates."""


def figures(sensor: Sensor, coverage: Coverage) -> Iterator[Figure]:
    if not sensor.pages:
        yield Figure("Waveform", "The recording holds no samples of this signal.")
        return
    yield _overview(sensor, coverage)
    if sensor.beat_type:
        yield _average(sensor, sensor.beat_type)
    yield _waveform(sensor, coverage)


def _overview(sensor: Sensor, coverage: Coverage) -> Figure:
    span, charts = (sensor.start, sensor.end), []
    for kind in _READINGS:
        if len(sensor.tally.series(kind)[0]):
            charts.append(_reading(sensor, coverage, kind))
            shade_bad(charts[-1], coverage.bad)
    caption = "A line breaks wherever readings are missing. " * bool(charts)
    if charts and coverage.length > 2 * _COLUMNS:
        caption += f"It is the median of each {length(round(coverage.length / _COLUMNS))}, in a band of their range. "
    for lane in sensor.lanes.values():
        charts.append(_outline(lane, span, coverage))
        shade_bad(charts[-1], _bad(lane, coverage))
    mark_markers(charts[0], sensor.tally.markers)
    for chart in charts:
        chart.x_ticks = time_ticks(span, 8)
    return Figure("Over time", f"{caption}Times count from the start of the recording.", [charts])


def _reading(sensor: Sensor, coverage: Coverage, kind: str) -> Chart:
    title, factor, colour, height = _READINGS[kind]
    times, values = sensor.tally.series(kind)
    values, breaks = factor * values, coverage.breaks(kind)
    columns = np.floor((times - sensor.start) / coverage.length * _COLUMNS)
    firsts = np.union1d(breaks, np.flatnonzero(np.diff(columns)) + 1)
    points = [
        (at.mean(), each.min(), np.median(each), each.max())
        for at, each in zip(np.split(times, firsts), np.split(values, firsts), strict=True)
    ]
    at, low, median, high = np.insert(points, np.searchsorted(firsts, breaks) + 1, np.nan, axis=0).T
    chart = Chart(title, "reading", height, (sensor.start, sensor.end), fitted(values, least=10))
    if len(points) < len(values):
        chart.band(at, low, high, colour, 0.22)
    chart.line(at, median, colour, 1.6)
    return chart


def _outline(lane: Lane, span: Range, coverage: Coverage) -> Chart:
    times, low, high = lane.outline.times(), lane.outline.low, lane.outline.high
    # A column may be narrower than a sample, and is then empty without being a gap.
    filled = np.flatnonzero(np.isfinite(low))
    breaks = np.flatnonzero(np.diff(times[filled]) > lane.outline.width + 1.01 / lane.spec.rate) + 1
    times, low, high = (np.insert(values[filled], breaks, np.nan) for values in (times, low, high))
    scale = _scale(lane, np.append(times, times), np.append(low, high), coverage)
    chart = Chart(_title(lane), "overview", 84, span, scale)
    chart.band(times, low, high, "#46586b", 1.0)
    for edge in (low, high):  # or a flat signal and a narrow peak would not be seen
        chart.line(times, edge, "#46586b", 0.6)
    return chart


def _average(sensor: Sensor, beat_type: str) -> Figure:
    average, style = sensor.average, STYLES[beat_type]
    if len(average.beats) < FEWEST_BEATS:
        return Figure("Average beat", f"There is none, since fewer than {FEWEST_BEATS} beats were found.")
    _, bpm = sensor.tally.series("heart_rate")
    cycle = float(np.clip(60 / max(np.median(bpm), 1), 0.4, _LONG_CYCLE)) if len(bpm) else 1.0
    span = (-0.15 * cycle, 0.9 * cycle) if beat_type == "S1" else (-0.4 * cycle, 0.6 * cycle)
    shown, charts = (span[0] <= OFFSETS) & (span[1] >= OFFSETS), []
    for key, lane in sensor.waveforms.items():
        rows = average.percentiles(key, [10, 25, 50, 75, 90])[:, shown]
        title = _title(lane) + ", as its envelope" * (lane.role == "pcg")
        chart = Chart(title, "average", 190 if lane is sensor.main else 110, span, fitted(rows))
        chart.x_ticks = [(chart.x(t), f"{t:.1f} s") for t in multiples(0.2 if cycle > 0.7 else 0.1, span)]
        chart.band(OFFSETS[shown], rows[0], rows[4], BLUE, 0.14)
        chart.band(OFFSETS[shown], rows[1], rows[3], BLUE, 0.22)
        chart.line(OFFSETS[shown], rows[2], INK, 1.8)
        chart.marks.append(Mark(chart.x(0), style, style.symbol * (lane is sensor.main)))
        charts.append(chart)
    seen = sensor.tally.counts[beat_type] - sensor.tally.inferred[beat_type]
    caption = f"The median of {count(len(average.beats), 'beat')}"
    caption += f" (one in every {average.stride} of {seen:,})" * (average.stride > 1)
    caption += ", lined up on their marks. The dark band holds half of them, and the light band 80%."
    if "heart_rate" in sensor.kinds and not len(bpm):
        caption += " They gave no heart rate, and may not be heartbeats."
    return Figure("Average beat", caption, [charts])


def _waveform(sensor: Sensor, coverage: Coverage) -> Figure:
    stride = stride_for(sensor.pages)
    chosen = [("", sensor.excerpts[page]) for page in range(0, sensor.pages, stride)]
    caption = "All of the signal."
    if stride > 1:
        caption = f"The first {length(PAGE)} of every {length(stride * PAGE)} of signal, good or bad"
        caption += ", and then the beats behind the lowest and the highest heart rate." if sensor.extremes else "."
        chosen += [(f"{which} heart rate, {bpm:.0f} bpm", each) for which, (bpm, each) in sensor.extremes.items()]
    caption += " Each strip has its own scale."
    lanes = sensor.waveforms.values()
    if bands := [f"{lane.title} from {lane.band[0]:g} to {lane.band[1]:.3g} Hz" for lane in lanes if lane.band]:
        caption += f" The charts show {' and '.join(bands)}, and cut off peaks far above the usual."
    panels = [list(_strips(sensor, coverage, excerpt, note)) for note, excerpt in chosen]
    return Figure("Beats on the waveform" if sensor.beat_type else "Waveform", caption, panels)


def _strips(sensor: Sensor, coverage: Coverage, excerpt: Excerpt, note: str) -> Iterator[Chart]:
    span = (excerpt.start, excerpt.start + min(PAGE, coverage.length))
    pulse_lane = next((lane for lane in sensor.waveforms.values() if lane.role == "ppg"), sensor.main)
    for key, lane in sensor.waveforms.items():
        times, values = excerpt.traces[key]
        title = _title(lane)
        if lane is sensor.main:
            title = " · ".join(filter(None, [f"{clock(span[0])} to {clock(min(span[1], sensor.end))}", note, title]))
        chart = Chart(title, "excerpt", 110 if lane is sensor.main else 70, span, _scale(lane, times, values, coverage))
        chart.x_ticks = time_ticks(span, 10)
        shade_bad(chart, _bad(lane, coverage))
        chart.line(times, values, INK, 0.7 if lane.role == "pcg" else 1.1)
        own = [
            each for each in excerpt.events if lane is (pulse_lane if each.type in ("vtt", "pulse") else sensor.main)
        ]
        mark_events(chart, own, sensor.kinds)
        if lane is sensor.main:
            mark_markers(chart, sensor.tally.markers)
        yield chart


def _scale(lane: Lane, times: Samples, values: Samples, coverage: Coverage) -> Range:
    """To fit the usual peaks of the good signal. One knock would otherwise flatten every beat beside it."""
    times, values = times[np.isfinite(values)], values[np.isfinite(values)]
    if not lane.band or not len(values):
        return fitted(values)
    if (good := ~coverage.is_bad(times)).mean() > 0.15:
        times, values = times[good], values[good]
    _, cycles = np.unique((times - times.min()) // _LONG_CYCLE, return_inverse=True)
    peaks = np.zeros(cycles.max() + 1)
    np.maximum.at(peaks, cycles, np.abs(values))
    limit = 1.5 * np.percentile(peaks, 75, method="nearest") or peaks.max()
    loudest = np.abs(lane.outline.high[np.isfinite(lane.outline.high)]).max(initial=0)
    if limit < _SILENT * loudest:  # what the display filter leaves of digital silence
        return -_SILENT * loudest, _SILENT * loudest
    return fitted(np.clip(values, -limit, limit))


def _bad(lane: Lane, coverage: Coverage) -> Mapping[str, Sequence[Span]]:
    return coverage.bad if lane is coverage.sensor.main else {GAP: [(start, end) for start, end, _ in lane.gaps]}


def _title(lane: Lane) -> str:
    return f"{lane.title} ({name(lane.spec.unit)})" if lane.spec.unit else lane.title
