"""The centred, periodically varying FIR filter behind the resampler, the wavelet and the linear-phase band-pass."""

from typing import Literal

import numpy as np

from heartwire.engine.contract import SignalNode
from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples
from heartwire.nodes.lanes import load, store
from heartwire.nodes.windows import Tape


@kernel
def _convolve(taps: Samples, samples: Samples, first: int, count: int, up: int, down: int) -> Samples:
    """Outputs `first` onwards. `samples` starts at the first one that output `first` needs."""
    out = np.empty(count)
    phases, width = taps.shape
    phase, remainder, at = first % phases, first * down % up, 0
    whole, part, sums = down // up, down % up, np.zeros(8)
    zeros = load(sums, 0, 8)
    for m in range(count):
        total, rest = zeros, 0.0
        for k in range(0, width - 7, 8):
            total = total + load(taps, phase * width + k, 8) * load(samples, at + k, 8)
        for k in range(width - width % 8, width):
            rest += taps[np.uint64(phase), np.uint64(k)] * samples[np.uint64(at + k)]  # unsigned is faster
        store(sums, 0, total)
        out[m] = ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7])) + rest
        phase = phase + 1 if phase + 1 < phases else 0
        at, remainder = at + whole, remainder + part
        if remainder >= up:
            at, remainder = at + 1, remainder - up
    return out


class Fir:
    """Output m is row m of `taps` (cyclically), centred on input m * down // up. It waits rather than delays."""

    def __init__(self, taps: Samples, up: int = 1, down: int = 1, hold_edges: bool = False) -> None:
        self.taps, self.up, self.down, self.hold_edges = np.ascontiguousarray(taps), up, down, hold_edges
        self.reach: int = taps.shape[1] // 2
        self._padded = Tape()
        self._done = 0
        self._edge = 0.0

    def process(self, samples: Samples) -> Samples:
        if not len(samples):
            return samples
        if self._padded.end == 0:
            self._padded.append(np.full(self.reach, samples[0] if self.hold_edges else 0.0))
        self._padded.append(samples)
        if self.hold_edges:
            self._edge = samples[-1]
        ready = -((2 * self.reach - self._padded.end) * self.up // self.down)
        if ready <= self._done:
            return np.empty(0)
        needed = self._padded[self._done * self.down // self.up : self._padded.end]
        first = self._done % (len(self.taps) * self.up)  # keeps the kernel's integers small for ever
        out = _convolve(self.taps, needed, first, ready - self._done, self.up, self.down)
        self._done = ready
        self._padded.forget_before(ready * self.down // self.up)
        return out

    def flush(self) -> Samples:
        return self.process(np.full(self.reach if self._padded.end else 0, self._edge))


class FirNode(SignalNode):
    edges: Literal["zero", "hold"] = "zero"
    """What lies beyond the ends of the signal: zeros, or its first and last sample."""

    def use(self, taps: Samples, rate: float, up: int = 1, down: int = 1) -> None:
        self._fir = Fir(taps, up, down, self.edges == "hold")
        self._rate = rate

    def process(self, samples: Samples) -> Samples:
        return self._fir.process(samples)

    def flush(self) -> Samples:
        return self._fir.flush()

    def latency(self) -> float:
        return self._fir.reach / self._rate
