"""Taking the sensor's gain out of a signal."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import PositiveFloat

from heartwire.engine.contract import SignalNode
from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples, SignalSpec
from heartwire.engine.parameters import Seconds, Share
from heartwire.nodes.dsp.sliding import new_state, sliding_mean, sliding_peak
from heartwire.nodes.windows import Tape


@kernel
def _scaled(samples: Samples, levels: Samples, to: float, floor: float) -> Samples:
    out = np.empty(len(samples))
    for i in range(len(samples)):
        out[i] = samples[i] / levels[i] * to if levels[i] > floor else 0.0
    return out


class Normalise(SignalNode):
    """Divides each sample by the level of the window around it."""

    window: Seconds = 3.0
    by: Literal["peak", "rms"] = "peak"
    """The level: the largest magnitude, or the root mean square."""
    to: PositiveFloat = 1.0
    """The level of the output."""
    ahead: Share = 0.5
    """How much of the window lies after the sample. With 0, nothing is held back."""
    floor: PositiveFloat = 1e-9
    """A level up to this is silence, and gives zeros instead of magnified rounding errors."""

    def start(self, spec: SignalSpec) -> SignalSpec:
        self._width = spec.count(self.window)
        self._ahead = int((self._width - 1) * self.ahead)
        self._rate = spec.rate
        self._state = new_state(self._width)
        self._tape = Tape()
        return replace(spec, unit="")

    def process(self, samples: Samples) -> Samples:
        return self._advance(samples, self._tape.end + len(samples))

    def flush(self) -> Samples:
        return self._advance(np.zeros(self._ahead), self._tape.end)

    def latency(self) -> float:
        return self._ahead / self._rate

    def _advance(self, samples: Samples, real_end: int) -> Samples:
        tape, count = self._tape, self._tape.end
        if self.by == "peak":
            levels = sliding_peak(self._state, samples, count)
        else:
            levels = sliding_mean(self._state, samples * samples, count)
            if count < self._width or real_end < count + len(samples):  # the window hangs over an end
                ends = np.arange(count, count + len(samples)) + 1
                inside = np.minimum(ends, real_end) - np.maximum(ends - self._width, 0)
                levels *= self._width / np.maximum(inside, 1)
            levels = np.sqrt(levels)
        tape.append(samples)
        due = tape[tape.first : max(tape.end - self._ahead, 0)]
        tape.forget_before(tape.end - self._ahead)
        return _scaled(due, levels[len(levels) - len(due) :], self.to, self.floor)
