"""Changing the sample rate."""

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from heartwire.engine.messages import Samples, SignalSpec
from heartwire.engine.parameters import Hertz
from heartwire.nodes.dsp.design import windowed_sinc
from heartwire.nodes.dsp.fir import FirNode

LARGEST_FACTOR = 50_000
ZERO_CROSSINGS = 10
KAISER_BETA = 5.0


def factors(rate_in: float, rate_out: float) -> tuple[int, int]:
    """Up and down. Their ratio is exact unless that would take a factor above LARGEST_FACTOR."""
    slow, fast = sorted((rate_in, rate_out))
    if fast / slow > LARGEST_FACTOR:
        raise ValueError(f"cannot resample from {rate_in:g} to {rate_out:g} Hz in one step; use two")
    small, large = Fraction(slow / fast).limit_denominator(LARGEST_FACTOR).as_integer_ratio()
    return (small, large) if rate_out < rate_in else (large, small)


@lru_cache(maxsize=16)
def resampling_taps(up: int, down: int) -> Samples:
    if up == down:
        return np.ones((1, 1))
    half = ZERO_CROSSINGS * max(up, down)
    prototype = up * windowed_sinc(np.kaiser(2 * half + 1, KAISER_BETA), 1 / max(up, down))
    reach = half // up + 1
    index = half + (np.arange(up) * down % up)[:, np.newaxis] - up * np.arange(-reach, reach + 1)
    return np.where((index >= 0) & (index <= 2 * half), prototype.take(index, mode="clip"), 0.0)


class Resample(FirNode):
    """Polyphase resampler from any rate, equal to scipy's `resample_poly`.

    If the two rates are in no ratio of integers up to 50,000, it takes the nearest one and declares the rate that
    results, so times stay true.
    """

    rate: Hertz

    def start(self, spec: SignalSpec) -> SignalSpec:
        up, down = factors(spec.rate, self.rate)
        self.use(resampling_taps(up, down), spec.rate, up, down)
        actual = spec.rate * up / down
        return replace(spec, rate=self.rate if abs(actual / self.rate - 1) < 1e-14 else actual)
