"""What the threshold detectors share: following the stretches where a signal is above a running level."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.contract import Detector
from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Event, Samples, SignalSpec
from heartwire.engine.parameters import Seconds
from heartwire.nodes.windows import Window, Windows

STEP = 0.5
"""Seconds between updates of the level."""
LONGEST_BURST = 1.0
"""A burst is cut here, so that a stuck signal cannot hold the stream up."""


@dataclass
class Burst:
    start: int
    stop: int
    peak: int
    height: float
    level: float

    @property
    def confidence(self) -> float:
        return min(1 - self.level / self.height, 1.0) if self.height > 0 else 0.0


@kernel
def _runs_above(samples: Samples, level: float) -> NDArray[np.int64]:
    """A row of start, stop and highest point for each run."""
    runs = np.empty((len(samples) // 2 + 1, 3), np.int64)
    count = 0
    for i in range(len(samples)):
        if samples[i] > level:
            if count == 0 or runs[count - 1, 1] != i:
                runs[count, 0] = runs[count, 2] = i
                count += 1
            runs[count - 1, 1] = i + 1
            if samples[i] > samples[runs[count - 1, 2]]:
                runs[count - 1, 2] = i
    return runs[:count]


class BurstDetector(Detector):
    window: Seconds = 3.0
    """The level is set from this much signal around each moment. A shorter recording gives nothing."""

    def level(self, samples: Samples) -> float:
        raise NotImplementedError

    def report(self, burst: Burst) -> Iterable[Event]:
        raise NotImplementedError

    def start(self, spec: SignalSpec) -> None:
        self._spec = spec
        size, step = spec.count(self.window), spec.count(STEP)
        self._windows = Windows(size, step, ahead=max(size - step, 0) // 2)
        self._open: Burst | None = None

    def process(self, samples: Samples) -> Iterable[Event]:
        return [event for window in self._windows.feed(samples) for event in self._scan(window)]

    def flush(self) -> Iterable[Event]:
        """A burst that the end of the signal cuts short is left out."""
        return [event for window in self._windows.flush() for event in self._scan(window)]

    def latency(self) -> float:
        return (self._windows.step + self._windows.ahead) / self._spec.rate + STEP

    def complete(self) -> float:
        return self._spec.time(self._open.start if self._open else self._windows.done)

    def _scan(self, window: Window) -> Iterator[Event]:
        level = self.level(window.samples) if len(window.samples) == self._windows.size else math.inf
        samples, origin = window.samples[window.step], window.origin + window.step.start
        for start, stop, peak in _runs_above(samples, level).tolist():
            burst = Burst(origin + start, origin + stop, origin + peak, float(samples[peak]), level)
            if self._open and self._open.stop == burst.start:
                if self._open.height >= burst.height:
                    burst.peak, burst.height, burst.level = self._open.peak, self._open.height, self._open.level
                burst.start = self._open.start
            elif self._open:
                yield from self.report(self._open)
            self._open = burst
        if (last := self._open) and (
            last.stop < origin + len(samples) or last.stop - last.start > self._spec.count(LONGEST_BURST)
        ):
            self._open = None
            yield from self.report(last)
