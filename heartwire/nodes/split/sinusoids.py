"""Matching pursuit of sinusoids in half-overlapping frames, and rebuilding chosen bands from them."""

import math
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples

Phasors: TypeAlias = NDArray[np.complex128]

FINENESS = 2
"""The dictionary's frequencies lie this many times closer than those of a frame's FFT."""


@kernel
def _pursue(left: Samples, overlap: Samples, weights: Samples, found: Samples, count: int) -> None:
    """`left` is the residual's product with each cosine (row 0) and sine. It is updated in place of the residual."""
    size = left.shape[1]
    energies = np.empty(size)
    ranks = energies.view(np.int64)  # in the same order, and the largest integer is found eight at a time
    for _ in range(count):
        for k in range(size):
            energies[k] = left[0, k] ** 2 * weights[0, k] + left[1, k] ** 2 * weights[1, k]
        most = ranks[0]
        for k in range(size):
            most = max(most, ranks[k])
        best = 0
        while ranks[best] != most:
            best += 1
        below, above = overlap[size - 1 - best :], overlap[size - 1 + best :]
        for row in range(2):
            amplitude, sign = left[row, best] * weights[row, best], 1.0 - 2 * row
            found[row, best] += amplitude
            for k in range(size):
                left[row, k] -= amplitude * (below[k] + sign * above[k])


class Dictionary:
    """Sinusoids under a window two hops long. Their phase counts from its middle, so sines and cosines never mix."""

    def __init__(self, hop: int, rate: float) -> None:
        self.hop, self._size = hop, 2 * hop * FINENESS
        self.frequencies = np.fft.rfftfreq(self._size, 1 / rate)
        self._window = np.sin(np.pi * np.arange(2 * hop) / (2 * hop)) ** 2
        self._places = np.arange(-hop, hop)
        half = self._size // 2
        self._overlap = np.fft.fft(self._centred(self._window)).real.take(range(-half, 2 * half + 1), mode="wrap") / 2
        norms = self._overlap[half] + np.outer([1, -1], self._overlap[half::2])
        self._weights = 1 / np.where(norms > 1e-6, norms, np.inf)

    def decompose(self, frame: Samples, count: int) -> Phasors:
        """The amplitude and phase at each frequency, after taking the best match out of `frame` `count` times."""
        products = np.fft.rfft(self._centred(frame * self._window))
        found = np.zeros_like(self._weights)
        _pursue(np.array([products.real, products.imag]), self._overlap, self._weights, found, count)
        phasors: Phasors = found[0] + 1j * found[1]
        return phasors

    def rebuild(self, phasors: Phasors, every: int = 1) -> Phasors:
        """Frames, to be added where they overlap. The real part is the sound, and the magnitude its envelope.

        Folding the spectrum gives just one sample in `every`, for that much less work.
        """
        size = self._size // every
        folded = np.zeros((*phasors.shape[:-1], size), np.complex128)
        for start in range(0, phasors.shape[-1], size):
            part = phasors[..., start : start + size]
            folded[..., : part.shape[-1]] += part
        frames: Phasors = np.fft.ifft(folded, norm="forward")[..., self._places[::every] // every]
        frames *= self._window[::every]
        return frames

    def within(self, bands: Iterable[Sequence[float]]) -> NDArray[np.bool_]:
        inside = [(low <= self.frequencies) & (self.frequencies < high) for low, high in bands]
        return np.asarray(np.any(inside, axis=0))

    def _centred(self, frame: Samples) -> Samples:
        padded = np.zeros(self._size)
        padded[self._places] = frame
        return padded


def prd(original: Samples, rebuilt: Samples) -> float:
    """The percent root-mean-square difference. NaN if `original` is constant."""
    if not np.ptp(original):
        return math.nan
    return 100 * math.sqrt(np.mean((original - rebuilt) ** 2) / np.var(original))
