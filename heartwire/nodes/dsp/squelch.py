"""Silencing a converter that has nothing to convert."""

import math

import numpy as np
from pydantic import PositiveFloat

from heartwire.engine.contract import SignalNode
from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples, SignalSpec
from heartwire.engine.parameters import Seconds


@kernel
def _gate(samples: Samples, state: Samples, window: int, steps: float) -> Samples:
    """Watches the range and the smallest step since it last opened or gave up, for at most `window` samples."""
    previous, lowest, highest, finest, watched, held, is_open = state
    out = np.empty(len(samples))
    for i, sample in enumerate(samples):
        if sample != previous:
            finest = min(finest, abs(sample - previous))
        previous, lowest, highest, watched = sample, min(lowest, sample), max(highest, sample), watched + 1
        alive = highest - lowest > steps * finest
        if alive or watched >= window:
            lowest, highest, finest, watched, is_open = sample, sample, math.inf, 0.0, 1.0 if alive else 0.0
        held = out[i] = sample if is_open else held
    state[:] = previous, lowest, highest, finest, watched, held, is_open
    return out


class Squelch(SignalNode):
    """Holds a raw signal still while it only flickers in its last bits. It opens within a few samples of a real one.

    Detectors that scale themselves to their input would take that flicker for beats.
    """

    window: Seconds = 2.0
    steps: PositiveFloat = 4.5
    """It closes when the range of a whole window is within this many of the signal's smallest steps."""

    def start(self, spec: SignalSpec) -> SignalSpec:
        self._window = spec.count(self.window)
        self._state: Samples | None = None
        return spec

    def process(self, samples: Samples) -> Samples:
        if self._state is None:
            first = samples[0]
            self._state = np.array([first, first, first, math.inf, 0.0, first, 0.0])
        return _gate(samples, self._state, self._window, self.steps)
