"""What each moment of a recording was good for, and where a line through its readings must break."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.messages import Samples
from heartwire.report.sensor import Sensor

Span: TypeAlias = tuple[float, float]
GOOD, GAP = "good", "gap"
PATIENCE = {"heart_rate": 5.0, "vtt": 5.0, "s2_split": 5.0, "breathing_rate": 15.0, "hrv": 30.0}
"""Seconds between two readings, beyond which some are missing."""


class Coverage:
    def __init__(self, sensor: Sensor) -> None:
        self.sensor, self.length = sensor, sensor.end - sensor.start
        self.gaps = _merged(gap[:2] for name in sensor.needed for gap in sensor.lanes[name].gaps)
        self.quality = self.states("quality")
        self.bad = {state: spans for state, spans in self.quality.items() if state != GOOD} | {GAP: self.gaps}

    def states(self, kind: str) -> dict[str, list[Span]]:
        """A state lasts until the next one, or until a gap."""
        changes = self.sensor.tally.changes[kind]
        gap_starts = np.array([*(start for start, _ in self.gaps), math.inf])
        gap_ends = np.array([end for _, end in self.gaps])
        spans = defaultdict(list)
        for (t, state), (until, _) in zip(changes, [*changes[1:], (self.sensor.end, "")], strict=False):
            if (end := min(until, float(gap_starts[np.searchsorted(gap_ends, t + 1e-6)]))) > t:
                spans[state].append((t, end))
        return {state: _merged(each) for state, each in spans.items()}

    def share(self, spans: Iterable[Span]) -> float:
        return math.fsum(end - start for start, end in spans) / self.length if self.length else 0.0

    def usable(self) -> float | None:
        """The share that the graph calls good; from one that does not judge, the share with a heart rate."""
        if "quality" in self.sensor.kinds:
            return self.share(self.quality.get(GOOD, ()))
        if "heart_rate" in self.sensor.kinds:
            times, _ = self.sensor.tally.series("heart_rate")
            return self.share((run[0], run[-1]) for run in np.split(times, self.breaks("heart_rate")) if len(run))
        return None

    def breaks(self, kind: str) -> NDArray[np.intp]:
        """The index of each reading that follows a gap, a bad stretch or a pause."""
        times, _ = self.sensor.tally.series(kind)
        middles = np.sort([(start + end) / 2 for spans in self.bad.values() for start, end in spans])
        interrupted = np.diff(np.searchsorted(middles, times, "right")) > 0
        return np.flatnonzero(interrupted | (np.diff(times) > PATIENCE[kind])) + 1

    def is_bad(self, times: Samples) -> NDArray[np.bool_]:
        edges = np.ravel(_merged(span for spans in self.bad.values() for span in spans))
        return np.asarray(np.searchsorted(edges, times) % 2 == 1)


def covered(spans: Sequence[Span], edges: Samples) -> Samples:
    """The share of each column between `edges` that the spans cover."""
    totals = np.cumsum([(0.0, end - start) for start, end in spans])
    return np.asarray(np.diff(np.interp(edges, np.ravel(spans), totals)) / np.diff(edges))


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            start, end = merged[-1][0], max(end, merged.pop()[1])
        merged.append((start, end))
    return merged
