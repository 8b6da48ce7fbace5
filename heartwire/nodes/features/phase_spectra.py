"""A cycle as a small spectrogram whose time axis is the cardiac phase."""

from functools import cache

import numpy as np

from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Event, Samples
from heartwire.nodes.dsp.shannon_energy import logarithm
from heartwire.nodes.features.cycles import PHASES
from heartwire.nodes.features.per_cycle import PerCycle
from heartwire.nodes.lanes import load, store
from heartwire.nodes.segmenter.features import RATE, Frames

PITCHES = (40, 65, 95, 135, 185, 245, 315, 390, 470, 560)
BANDS = len(PITCHES)
SLICES = (2, 6, 2, 6)
"""Of each phase."""
SHAPE = (sum(SLICES), BANDS)
PICTURE = SHAPE[0] * BANDS
WIDTH = PICTURE + len(PHASES)
_TAPS, _HOP = 80, 16
_LANES = 2 * BANDS
_RANGE = 1e-7


@cache
def _atoms() -> Frames:
    """A cosine and a sine for each band, under a Hann window of 20 to 40 ms."""
    t = (np.arange(_TAPS) - (_TAPS - 1) / 2)[:, np.newaxis] / RATE
    lengths = np.clip(2.5 / np.array(PITCHES), 0.02, _TAPS / RATE)
    windows = np.cos(np.pi * np.clip(t / lengths, -0.5, 0.5)) ** 2
    atoms = windows / windows.sum(axis=0) * np.exp(2j * np.pi * t * PITCHES)
    return np.hstack([atoms.real, atoms.imag]).astype(np.float32)


@kernel
def _spectra(samples: Samples, lengths: Samples, atoms: Frames) -> Samples:
    slopes, largest = np.empty(len(samples) - 1, np.float32), 1e-300
    for i in range(len(slopes)):  # the difference keeps the strong low notes from leaking into the high bands
        largest = max(largest, abs(samples[i + 1] - samples[i]))
    for i in range(len(slopes)):
        slopes[i] = (samples[i + 1] - samples[i]) / largest
    powers, parts = np.zeros(SHAPE), np.empty(_LANES, np.float32)
    row, begin, peak = 0, 0.0, 1e-30
    for phase in range(len(SLICES)):
        width = lengths[phase] * RATE / SLICES[phase]
        frames = int(width / _HOP) + 1
        for _ in range(SLICES[phase]):
            for frame in range(frames):
                at = max(min(int(begin + (frame + 0.5) * width / frames) - _TAPS // 2, len(slopes) - _TAPS), 0)
                total = slopes[at] * load(atoms, 0, _LANES)
                for tap in range(1, min(_TAPS, len(slopes))):
                    total = total + slopes[at + tap] * load(atoms, tap * _LANES, _LANES)
                store(parts, 0, total * total)
                for band in range(BANDS):
                    powers[row, band] += (parts[band] + parts[BANDS + band]) / frames
                    peak = max(peak, powers[row, band])
            row, begin = row + 1, begin + width
    values, mean = np.empty(powers.size + len(lengths)), 0.0
    for k in range(powers.size):
        values[k] = logarithm(powers[k // BANDS, k % BANDS] + peak * _RANGE)
        mean += values[k] * (k % BANDS < 4) / (4 * len(powers))
    for k in range(len(values)):
        values[k] = values[k] - mean if k < powers.size else logarithm(lengths[k - powers.size])
    return values


class PhaseSpectra(PerCycle):
    """164 numbers for each cycle of sound at 2 kHz, whatever its gain.

    They are the log power in ten bands from 40 to 560 Hz, in two slices of S1, six of systole, two of S2 and six of
    diastole, and then the log length of each phase.
    """

    @staticmethod
    def describe(cycle: Event, samples: Samples) -> Samples:
        return _spectra(samples, np.array([cycle[phase] for phase in PHASES]), _atoms())
