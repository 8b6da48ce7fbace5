"""Filter coefficients, in closed form.

The tests hold them equal to those of scipy.signal, whose import would cost each run 70 MB and a second.
"""

import math
from functools import lru_cache
from typing import Literal

import numpy as np

from heartwire.engine.messages import Samples


@lru_cache(maxsize=256)
def butterworth(
    order: int, cutoff: float | tuple[float, float], kind: Literal["lowpass", "highpass", "bandpass"], rate: float
) -> Samples:
    """Second-order sections, each b0, b1, b2, 1, a1, a2."""
    edges = np.tan(np.pi * np.atleast_1d(cutoff) / rate)
    poles = -np.exp(1j * np.pi * np.arange(1 + order % 2, order, 2) / (2 * order))  # one of each conjugate pair
    if kind == "bandpass":
        width, centre = edges[1] - edges[0], edges.prod()
        moved = [root for pole in poles for root in np.roots([1, -pole * width, centre])]
        below = [[1, width, centre]] * (order % 2) + [[1, -2 * pole.real, abs(pole) ** 2] for pole in moved]
        return np.array([_bilinear([0, width, 0], each) for each in below])
    (edge,) = edges
    below = [[1, edge]] * (order % 2) + [[1, -2 * pole.real * edge, edge**2] for pole in poles]
    kept = -1 if kind == "lowpass" else 0
    return np.array([_bilinear(list(np.eye(len(each))[kept] * each), each) for each in below])


def _bilinear(above: list[float], below: list[float]) -> Samples:
    """From polynomials in s of the first or the second degree."""
    powers = np.array([[1, -2, 1], [1, 0, -1], [1, 2, 1]] if len(below) == 3 else [[1, -1, 0], [1, 1, 0]])
    section: Samples = np.concatenate([(powers.T * side).sum(axis=1) for side in (above, below)])
    return section / float(section[3])


def notch(frequency: float, q: float, rate: float) -> Samples:
    """One section."""
    angle = 2 * math.pi * frequency / rate
    gain = 1 / (1 + math.tan(angle / q / 2))
    middle = -2 * gain * math.cos(angle)
    return np.array([[gain, middle, gain, 1, middle, 2 * gain - 1]])


def windowed_sinc(window: Samples, cutoff: float) -> Samples:
    """A low-pass of unit gain. `cutoff` is a share of the Nyquist frequency."""
    taps = window * np.sinc(cutoff * (np.arange(len(window)) - (len(window) - 1) / 2))
    return taps / float(taps.sum())
