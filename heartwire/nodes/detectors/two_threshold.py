"""Noh and Jeong's adaptive peak detector."""

import math
from collections.abc import Iterable, Iterator
from typing import Annotated, ClassVar

from pydantic import Field, NonNegativeFloat

from heartwire.engine.contract import Detector
from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Event, EventFields, Samples, SignalSpec
from heartwire.engine.parameters import Seconds, SecondsOrZero, Share
from heartwire.nodes.peaks import find_peaks
from heartwire.nodes.windows import Window, Windows


@kernel
def _converge(heights: Samples, upper: float, lower: float, step: float) -> float:
    top = heights.max()
    while upper > lower and (heights >= upper * top).sum() != (heights >= lower * top).sum():
        upper -= step
        lower += step
    return float(upper * top)


class TwoThreshold(Detector):
    """Beats from a correlation signal: in each window, two thresholds close in until they count the same peaks.

    A beat's confidence is the height of its peak.
    """

    emits: ClassVar[EventFields] = {"beat": ("interval", "confidence")}

    window: Seconds = 5.0
    upper: Share = 0.8
    """Where the upper threshold starts, as a share of the window's highest peak."""
    lower: Share = 0.4
    """Where the lower threshold starts."""
    step: Annotated[float, Field(ge=1e-4, le=1)] = 0.01
    """How far each moves at a time."""
    refractory: SecondsOrZero = 0.4
    """Of two peaks closer than this, only the higher counts. The paper has none."""
    floor: NonNegativeFloat = 0.0
    """A lower peak is never a beat, even in a window that holds nothing better. The paper has none."""
    longest_interval: Seconds = 2.0
    """After a longer pause, `interval` is null."""

    def __post_init__(self) -> None:
        if self.lower > self.upper:
            raise ValueError(f"lower = {self.lower:g} must not be above upper = {self.upper:g}")

    def start(self, spec: SignalSpec) -> None:
        self._spec = spec
        self._distance = spec.count(self.refractory)
        self._windows = Windows(
            spec.count(self.window) + 2 * self._distance, spec.count(self.window), ahead=self._distance
        )
        self._last = -math.inf

    def process(self, samples: Samples) -> Iterable[Event]:
        return [beat for window in self._windows.feed(samples) for beat in self._beats(window)]

    def flush(self) -> Iterable[Event]:
        return [beat for window in self._windows.flush() for beat in self._beats(window)]

    def latency(self) -> float:
        return self.window + self.refractory

    def complete(self) -> float:
        return self._spec.time(self._windows.done)

    def _beats(self, window: Window) -> Iterator[Event]:
        if len(window.samples) < self._windows.step:
            return
        peaks = find_peaks(window.samples, self._distance)
        judged = peaks[(peaks >= window.step.stop - self._windows.step) & (peaks < window.step.stop)]
        if not len(judged):
            return
        threshold = _converge(window.samples[judged], self.upper, self.lower, self.step)
        for peak in map(int, judged[judged >= window.step.start]):
            height, index = float(window.samples[peak]), window.origin + peak
            if height >= max(threshold, self.floor) and index - self._last >= self._distance:
                interval = (index - self._last) / self._spec.rate
                self._last = index
                known = interval if interval <= self.longest_interval else None
                yield Event("beat", self._spec.time(index), interval=known, confidence=min(height, 1.0))
