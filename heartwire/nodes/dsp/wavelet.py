"""Keeping chosen levels of a discrete wavelet transform."""

from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from heartwire.engine.messages import Samples, SignalSpec
from heartwire.nodes.dsp.fir import FirNode

Level = Annotated[int, Field(ge=1, le=8)]

_DB4_LOW = np.array(
    [
        -0.010597401785069032,
        0.0328830116668852,
        0.030841381835560764,
        -0.18703481171909309,
        -0.027983769416859854,
        0.6308807679298589,
        0.7148465705529157,
        0.2303778133088965,
    ]
)
_DB4_HIGH = _DB4_LOW[::-1] * np.resize([-1, 1], len(_DB4_LOW))


def _analysis_filter(level: int, last: Samples) -> Samples:
    """The one filter that, sampled every 2**level, gives that level's coefficients."""
    combined = np.ones(1)
    for stage in range(level):
        spread = np.zeros((len(last) - 1) * 2**stage + 1)
        spread[:: 2**stage] = last if stage == level - 1 else _DB4_LOW
        combined = np.convolve(combined, spread).astype(np.float64)
    return combined


@lru_cache(maxsize=16)
def _projection_taps(details: frozenset[int], approximation: int | None) -> Samples:
    """Decomposing and rebuilding is a filter that repeats every 2**level samples. One row for each of them."""
    parts = [(level, _analysis_filter(level, _DB4_HIGH)) for level in sorted(details)]
    if approximation:
        parts.append((approximation, _analysis_filter(approximation, _DB4_LOW)))
    deepest, longest = parts[-1]
    reach = len(longest) - 1
    taps = np.zeros((2**deepest, 2 * reach + 1))
    for level, analysis in parts:
        for phase, row in enumerate(taps):
            for lead in range((-1 - phase) % 2**level, len(analysis), 2**level):
                row[reach + lead - len(analysis) + 1 : reach + lead + 1] += analysis[lead] * analysis[::-1]
    return taps


class Wavelet(FirNode):
    """Decomposes with the DB4 wavelet and rebuilds chosen levels, equal to PyWavelets on the whole signal.

    Detail level n holds about rate / 2**(n + 1) to rate / 2**n, so a choice of levels is right for one rate only.
    """

    levels: list[Level]
    """The detail levels to keep; 1 is the finest."""
    depth: Level = 6
    """How many levels to decompose into."""
    approximation: bool = False
    """Also keep what is left below the deepest level."""

    def __post_init__(self) -> None:
        if not self.levels and not self.approximation:
            raise ValueError("levels is empty, so nothing would be rebuilt")
        if max(self.levels, default=1) > self.depth:
            raise ValueError(f"level {max(self.levels)} is beyond depth = {self.depth}")

    def start(self, spec: SignalSpec) -> SignalSpec:
        self.use(_projection_taps(frozenset(self.levels), self.depth if self.approximation else None), spec.rate)
        return spec
