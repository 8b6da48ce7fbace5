"""Heart rate variability."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import ClassVar

import numpy as np

from heartwire.engine.contract import EventNode
from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Event, EventFields, EventSpec, Samples
from heartwire.engine.parameters import Seconds, Share
from heartwire.nodes.detectors.wiring import require_events

_NEIGHBOURS = 3
_FEWEST_PAIRS = 10


@kernel
def _cleaned(intervals: Samples, tolerance: float) -> Samples:
    """NaN for each interval that most of its neighbours disagree with."""
    clean = intervals.copy()
    for i, interval in enumerate(intervals):
        near = intervals[max(i - _NEIGHBOURS, 0) : i + _NEIGHBOURS + 1]
        if 2 * (np.abs(near - interval) <= tolerance * near).sum() <= (near > 0).sum():
            clean[i] = np.nan
    return clean


class Hrv(EventNode):
    """RMSSD and SDNN in seconds, over the clean intervals of the last window. `usable` is the share that they cover.

    An interval is clean if its beat states it, and it agrees with its neighbours: an ectopic beat's does not. RMSSD
    takes only clean intervals that follow each other directly.
    """

    emits: ClassVar[EventFields] = {"hrv": ("rmssd", "sdnn", "usable")}

    window: Seconds = 60.0
    every: Seconds = 10.0
    tolerance: Share = 0.2
    """By how much an interval may differ from its neighbours."""
    min_usable: Share = 0.4
    """With less, there is no event."""

    def start(self, spec: EventSpec) -> None:
        require_events(spec, "beat")
        self._beats: deque[tuple[float, float]] = deque()
        self._due = spec.start + self.min_usable * self.window

    def process(self, events: Sequence[Event]) -> Iterable[Event]:
        for beat in events:
            if beat.type == "beat":
                self._beats.append((beat.t, beat.get("interval") or math.nan))
                while self._beats[0][0] < beat.t - self.window:
                    self._beats.popleft()
                if beat.t >= self._due:
                    self._due = beat.t + self.every
                    yield from self._measure(beat.t)

    def latency(self) -> float:
        return 0.0

    def _measure(self, t: float) -> Iterable[Event]:
        # The oldest beat's interval reaches back out of the window.
        intervals = _cleaned(np.array([interval for _, interval in self._beats])[1:], self.tolerance)
        clean, steps = (values[~np.isnan(values)] for values in (intervals, np.diff(intervals)))
        usable = float(clean.sum()) / self.window
        if usable >= self.min_usable and len(steps) >= _FEWEST_PAIRS:
            yield Event("hrv", t, rmssd=math.sqrt((steps**2).mean()), sdnn=float(clean.std(ddof=1)), usable=usable)
