"""Silencing a converter that has nothing to convert."""

import math
from collections.abc import Iterable

import numpy as np
from pydantic import PositiveFloat

from heartwire.engine.contract import SignalNode
from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples, SignalSpec
from heartwire.engine.parameters import Seconds
from heartwire.nodes.windows import Window, Windows

STEP = 0.25
"""Of the window."""


@kernel
def _spans_more_than(samples: Samples, steps: float) -> bool:
    lowest = highest = samples[0]
    finest = math.inf
    for i in range(1, len(samples)):
        if samples[i] != samples[i - 1]:
            lowest, highest = min(lowest, samples[i]), max(highest, samples[i])
            finest = min(finest, abs(samples[i] - samples[i - 1]))
            if highest - lowest > steps * finest:
                return True
    return False


class Squelch(SignalNode):
    """Holds a raw signal still while it only flickers in its last bits, and otherwise passes it unchanged.

    Detectors that scale themselves to their input would take that flicker for beats.
    """

    window: Seconds = 2.0
    steps: PositiveFloat = 4.5
    """The signal is held while its range is within this many of its smallest steps."""

    def start(self, spec: SignalSpec) -> SignalSpec:
        self._windows = Windows(spec.count(self.window), spec.count(STEP * self.window), ahead=0)
        self._held: float | None = None
        return spec

    def process(self, samples: Samples) -> Samples:
        return self._gated(self._windows.feed(samples))

    def flush(self) -> Samples:
        return self._gated(self._windows.flush())

    def latency(self) -> float:
        return STEP * self.window

    def _gated(self, windows: Iterable[Window]) -> Samples:
        steps = [np.empty(0)]
        for window in windows:
            step = window.samples[window.step]
            if not _spans_more_than(window.samples, self.steps):
                step = np.full(len(step), step[0] if self._held is None else self._held)
            self._held = step[-1]
            steps.append(step)
        return np.concatenate(steps)
