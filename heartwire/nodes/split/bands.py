"""The sound around one S2, taken apart once and rebuilt band by band."""

from functools import cache, lru_cache
from typing import TypeAlias

import numpy as np

from heartwire.engine.messages import Samples
from heartwire.nodes.split.sinusoids import Dictionary, Phasors

Band: TypeAlias = tuple[int, int]

RATE = 4000
HOP = 256
ATOMS = 256
EDGE = 0.4
"""A band fades over this share of an edge's frequency, to either side. A sharp edge would ring like a second sound."""
MS = RATE // 1000
QUIETEST = 1e-6
"""Noise is taken to have at least this share of the sound's power, since the pursuit leaves as much unexplained."""


@cache
def _dictionary() -> Dictionary:
    return Dictionary(HOP, RATE)


class Bands:
    """Whatever it returns has one value for each millisecond."""

    def __init__(self, samples: Samples, rate: float) -> None:
        self.length = round(1000 * len(samples) / rate)
        samples = (samples - samples.mean()) / np.ptp(samples)
        # Mirrored, so that the two ends meet without a click.
        spectrum = np.fft.rfft(np.concatenate([samples, samples[::-1]]))
        resampled = np.fft.irfft(spectrum, 2 * MS * self.length)[: MS * self.length]
        padded = np.pad(resampled, (HOP, 2 * HOP), mode="reflect")
        frames = np.lib.stride_tricks.sliding_window_view(padded, 2 * HOP)[::HOP]
        self._phasors: Phasors = np.array([_dictionary().decompose(frame, ATOMS) for frame in frames])
        # Sound at 2 kHz or less has been through a low-pass that is seldom faithful near its end.
        self.top = round(rate * (0.5 if rate > 2000 else 0.35))
        self._sounds: dict[Band, Phasors] = {}
        self._floor = QUIETEST * float(np.var(resampled))

    def carries(self, band: Band) -> bool:
        return 1.25 * band[0] < self.top

    def sound(self, band: Band) -> Phasors:
        if band not in self._sounds:
            frames = _dictionary().rebuild(self._phasors * _gains(band[0], min(band[1], self.top)), every=MS)
            self._sounds[band] = (frames[:-1, HOP // MS :] + frames[1:, : HOP // MS]).ravel()[: self.length]
        return self._sounds[band]

    def power(self, band: Band, smoothing: int) -> Samples:
        return np.convolve(np.abs(self.sound(band)) ** 2, _smoother(smoothing), "same")

    def noise(self, band: Band) -> float:
        """Its mean power, from the quietest third, since heart sounds may fill the rest."""
        ordered = np.sort(self.power(band, 15))
        return max(1.5 * float(np.interp((len(ordered) - 1) / 3, np.arange(len(ordered)), ordered)), self._floor)


@cache
def _smoother(length: int) -> Samples:
    window = np.hanning(length + 2)[1:-1]
    return np.asarray(window / window.sum())


@lru_cache(maxsize=64)
def _gains(low: int, high: int) -> Samples:
    return _above(low) * (1 - _above(high))


def _above(edge: float) -> Samples:
    gains: Samples = 0.5 + 0.5 * np.sin(np.pi / 2 * np.clip((_dictionary().frequencies / edge - 1) / EDGE, -1, 1))
    return gains
