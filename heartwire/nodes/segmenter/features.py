"""What the segmenter hears: the power in eight bands against its own recent level, so gain and tone drop out.

Training uses this same code.
"""

import itertools
import math
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples
from heartwire.nodes.dsp.design import butterworth
from heartwire.nodes.dsp.shannon_energy import logarithm
from heartwire.nodes.lanes import load, store

Frames: TypeAlias = NDArray[np.float32]

RATE = 2000
FRAME = 40
"""Samples, so 20 ms."""
EDGES = (20, 35, 55, 85, 125, 180, 270, 400, 650)
BANDS = len(EDGES) - 1
WIDTH = 2 * BANDS + 1
"""Each band less its running mean, each mean less their average, and a 1 that tells signal from padding."""
OPENING = 45
"""Frames that start the running means off. The network waits for as many in any case."""

_MEMORY = 100
_RANGE = 1e-6
"""Power this far below the recent peak is all alike."""
_PEAK_DECAY = 0.95
_SILENCE = 1e-24
_SCALE = 1 / 3


@cache
def _bank() -> Samples:
    """A column for each Butterworth band: its power gain, and a1 and a2 of both sections. All have the same zeros."""
    designs = [butterworth(2, band, "bandpass", RATE) for band in itertools.pairwise(EDGES)]
    return np.array([[sos[:, 0].prod() ** 2, *sos[:, 4:].ravel()] for sos in designs]).T.copy()


@kernel
def _row(table: Samples, row: int) -> Any:
    return load(table, row * BANDS, BANDS)


@kernel
def _band_powers(samples: Samples, bank: Samples, state: Samples) -> Samples:
    """`samples` is whole frames, after the four samples that came before them."""
    powers = np.zeros(((len(samples) - 4) // FRAME, BANDS))
    gain, a1, a2, b1, b2 = _row(bank, 0), _row(bank, 1), _row(bank, 2), _row(bank, 3), _row(bank, 4)
    u1, u2, y1, y2 = _row(state, 0), _row(state, 1), _row(state, 2), _row(state, 3)
    for frame in range(len(powers)):
        total, piece = _row(powers, frame), samples[frame * FRAME :]
        for i in range(FRAME):  # the tiny constant keeps the states out of the slow subnormal range
            x = (piece[i + 4] - piece[i + 2]) - (piece[i + 2] - piece[i]) + 1e-40
            u1, u2 = (x - a2 * u2) - a1 * u1, u1
            y1, y2 = (u1 - b2 * y2) - b1 * y1, y1
            total = total + y1 * y1
        store(powers, frame * BANDS, total * gain * (1 / FRAME))
    for row, values in enumerate((u1, u2, y1, y2)):
        store(state, row * BANDS, values)
    return powers


@kernel
def _relative(powers: Samples, means: Samples, peak: float, count: int) -> tuple[Frames, float]:
    out = np.ones((len(powers), WIDTH), np.float32)
    for frame in range(len(powers)):
        peak = max(peak * _PEAK_DECAY, powers[frame].max())
        floor = peak * _RANGE + _SILENCE
        lowest, weight = logarithm(floor), 1 / min(count + frame + 1, _MEMORY)
        for band in range(BANDS):
            level = logarithm(powers[frame, band] + floor)
            means[band] = max(means[band] + weight * (level - means[band]), lowest)
            out[frame, band] = max(level - means[band], math.log(_RANGE)) * _SCALE
        average = means.sum() / BANDS
        for band in range(BANDS):
            out[frame, BANDS + band] = (means[band] - average) * _SCALE / 2
    return out, peak


class Features:
    def __init__(self) -> None:
        self._held = np.empty(0)
        self._filters = np.zeros((4, BANDS))
        self._means = np.zeros(BANDS)
        self._peak = 0.0
        self._count = 0

    def process(self, samples: Samples) -> Frames:
        if not len(self._held) and len(samples):
            self._held = np.full(4, samples[0])  # so that an offset does not ring
        self._held = np.concatenate((self._held, samples))
        frames = (len(self._held) - 4) // FRAME
        if frames < (1 if self._count else OPENING):
            return np.empty((0, WIDTH), np.float32)
        powers = _band_powers(self._held, _bank(), self._filters)
        self._held = self._held[frames * FRAME :]
        if not self._count:
            self._advance(powers[:OPENING])
        return self._advance(powers)

    def _advance(self, powers: Samples) -> Frames:
        features, self._peak = _relative(powers, self._means, self._peak, self._count)
        self._count += len(powers)
        return features
