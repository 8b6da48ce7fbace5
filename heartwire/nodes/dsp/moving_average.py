"""Smoothing."""

from dataclasses import replace

from heartwire.engine.contract import SignalNode
from heartwire.engine.messages import Samples, SignalSpec
from heartwire.engine.parameters import Seconds
from heartwire.nodes.dsp.sliding import new_state, sliding_mean


class MovingAverage(SignalNode):
    """The mean of the last `window` seconds. Its delay is half of that."""

    window: Seconds
    hop: Seconds | None = None
    """Put out one value this often, rounded to whole samples, instead of one for each sample."""

    def start(self, spec: SignalSpec) -> SignalSpec:
        width = spec.count(self.window)
        self._state = new_state(width)
        self._hop = spec.count(self.hop or 0.0)
        self._count = 0
        return replace(spec, rate=spec.rate / self._hop, delay=spec.delay + (width - 1) / 2 / spec.rate)

    def process(self, samples: Samples) -> Samples:
        count = self._count
        self._count += len(samples)
        means = sliding_mean(self._state, samples, count)
        return means if self._hop == 1 else means[-count % self._hop :: self._hop].copy()
