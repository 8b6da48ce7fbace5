"""A band-pass that leaves peaks where they are."""

from functools import lru_cache

import numpy as np

from heartwire.engine.messages import Samples, SignalSpec
from heartwire.engine.parameters import Hertz, Seconds
from heartwire.nodes.dsp.design import windowed_sinc
from heartwire.nodes.dsp.fir import FirNode
from heartwire.nodes.dsp.nyquist import require_band, require_below_nyquist


@lru_cache(maxsize=16)
def _taps(length: int, low: float, high: float, rate: float) -> Samples:
    # As a difference of two low-passes of unit gain, it blocks a constant offset exactly.
    window = np.hamming(length)
    return np.array([windowed_sinc(window, 2 * high / rate) - windowed_sinc(window, 2 * low / rate)])


class LinearBandpass(FirNode):
    """Linear-phase FIR band-pass (Hamming window). It waits for half its window, and shifts no frequency in time."""

    low: Hertz
    high: Hertz
    window: Seconds = 4.0
    """Each edge is about 3.3 / window Hz wide."""

    def __post_init__(self) -> None:
        require_band(self.low, self.high)

    def start(self, spec: SignalSpec) -> SignalSpec:
        require_below_nyquist(spec, "high", self.high)
        self.use(_taps(2 * spec.count(self.window / 2) + 1, self.low, self.high, spec.rate), spec.rate)
        return spec
