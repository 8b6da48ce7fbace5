"""Kwak and Kwon's features, both on the mel scale."""

import math
from collections.abc import Iterable
from functools import cache
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heartwire.engine.contract import Detector
from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Event, EventFields, Samples, SignalSpec
from heartwire.nodes.detectors.wiring import require_rate
from heartwire.nodes.dsp.shannon_energy import logarithm
from heartwire.nodes.features.per_cycle import PerCycle
from heartwire.nodes.segmenter.features import RATE

WINDOW, HOP = 60, 20
CEPSTRA = 12
_MFCC_BANDS, _MFCC_POINTS = 30, 128
_REACH = 2
"""Frames on each side of a delta."""
_RECENT = 300
"""Frames over which the mean log energy is taken."""
_CYCLE_BANDS, _CYCLE_POINTS, _SEGMENTS = 100, 2048, 40
_SILENCE = 1e-30
FRAME_WIDTH, CYCLE_WIDTH = 2 * CEPSTRA + 2, _CYCLE_BANDS + _SEGMENTS
LAG = WINDOW // HOP + _REACH + 1
"""How many frames may have begun, and not yet been given."""


@cache
def mel_bank(bands: int, points: int) -> Samples:
    """Triangles from 0 to 1 kHz, as FFT bins by bands."""
    mels = np.log1p(np.fft.rfftfreq(points, 1 / RATE) / 700)
    centres, step = np.linspace(0, mels[-1], bands + 2, retstep=True)
    return np.asarray(np.maximum(1 - np.abs(mels[:, np.newaxis] - centres[1:-1]) / step, 0))


class MelEnvelope(PerCycle):
    """140 numbers for each cycle of sound at 2 kHz: 100 log mel magnitudes, and its mean magnitude in 40 slices.

    Each cycle is first scaled to a peak of 1.
    """

    @staticmethod
    def describe(cycle: Event, samples: Samples) -> Samples:
        centred = samples - samples.mean()
        scaled = centred / (np.abs(centred).max() + _SILENCE)
        points = _CYCLE_POINTS << max((len(scaled) - 1) // _CYCLE_POINTS, 0).bit_length()  # a slow cycle needs more
        spectrum = np.abs(np.fft.rfft(scaled * np.hamming(len(scaled)), points)) * (_CYCLE_POINTS / points)
        magnitudes = np.einsum("i,ij", spectrum, mel_bank(_CYCLE_BANDS, points))
        envelope = np.abs(np.pad(scaled, (0, -len(scaled) % _SEGMENTS))).reshape(_SEGMENTS, -1).mean(axis=1)
        return np.concatenate([np.log(magnitudes + 1e-9), envelope])


@cache
def _cosines() -> Samples:
    angles = np.pi / _MFCC_BANDS * np.outer(np.arange(_MFCC_BANDS) + 0.5, np.arange(1, CEPSTRA + 1))
    return np.asarray(np.sqrt(2 / _MFCC_BANDS) * np.cos(angles))


@cache
def _fourier() -> Samples:
    """Samples by the real and then the imaginary parts of each bin, with the Hamming window in it."""
    bins = np.fft.rfft(np.diag(np.hamming(WINDOW)), _MFCC_POINTS)
    return np.hstack([bins.real, bins.imag])


@kernel
def _cepstra(frames: Samples, fourier: Samples, bank: Samples, cosines: Samples) -> Samples:
    """Written out, since an FFT library may round a frame differently in a batch of another size."""
    rows, parts, bands = np.zeros((len(frames), CEPSTRA + 1)), np.empty(2 * len(bank)), np.empty(_MFCC_BANDS)
    for k in range(len(frames)):
        mean, energy, parts[:], bands[:] = frames[k].sum() / WINDOW, _SILENCE, 0.0, 0.0
        for i in range(WINDOW):
            sample = frames[k, i] - mean
            energy += sample * sample
            for j in range(len(parts)):
                parts[j] += sample * fourier[i, j]
        for i in range(len(bank)):
            power = parts[i] ** 2 + parts[len(bank) + i] ** 2
            for j in range(_MFCC_BANDS):
                bands[j] += power * bank[i, j]
        for i in range(_MFCC_BANDS):
            level = logarithm(bands[i] / energy + 1e-12)
            for j in range(CEPSTRA):
                rows[k, j] += level * cosines[i, j]
        rows[k, CEPSTRA] = logarithm(energy)
    return rows


class MfccFrames:
    """Rows of 26, each given once the frames after it are there. At the two ends the last frame is repeated."""

    def __init__(self) -> None:
        self._samples = np.empty(0)
        self._rows = np.empty((0, CEPSTRA + 1))
        self._level, self._sounding, self.done = 0.0, 0, 0

    def process(self, samples: Samples) -> Samples:
        self._samples = np.concatenate([self._samples, samples])
        if len(self._samples) < WINDOW:
            return np.empty((0, FRAME_WIDTH))
        frames = np.ascontiguousarray(sliding_window_view(self._samples, WINDOW)[::HOP])
        self._samples = self._samples[len(frames) * HOP :]
        rows = _cepstra(frames, _fourier(), mel_bank(_MFCC_BANDS, _MFCC_POINTS), _cosines())
        return self._with_deltas(rows if len(self._rows) else np.vstack([rows[[0] * _REACH], rows]))

    def flush(self) -> Samples:
        return self._with_deltas(np.repeat(self._rows[-1:], _REACH, axis=0))

    def _with_deltas(self, rows: Samples) -> Samples:
        rows = np.vstack([self._rows, rows])
        self._rows = rows[-2 * _REACH :]
        out = np.hstack([rows[2:-2], (rows[3:-1] - rows[1:-3] + 2 * (rows[4:] - rows[:-4])) / 10])
        # The logarithm of digital silence would swamp the running mean, and the deltas beside it.
        silent = (rows[:, CEPSTRA] < math.log(1e5 * _SILENCE)).tolist()
        for k, energy in enumerate(out[:, CEPSTRA].tolist()):
            if any(silent[k : k + 2 * _REACH + 1]):
                out[k] = 0.0
            else:
                self._sounding += 1
                self._level += (energy - self._level) / min(self._sounding, _RECENT)
                out[k, CEPSTRA] = energy - self._level
        self.done += len(out)
        return out


class Mfcc(Detector):
    """26 numbers for each 10 ms of sound at 2 kHz: 12 cepstral coefficients, the log energy, and their deltas.

    The window is 30 ms, with 30 mel bands. The log energy is less its mean over about 3 s, so that gain drops out.
    Digital silence gives zeros.
    """

    emits: ClassVar[EventFields] = {"features": ("values",)}

    def start(self, spec: SignalSpec) -> None:
        require_rate(spec, RATE)
        self._spec, self._frames = spec, MfccFrames()

    def process(self, samples: Samples) -> Iterable[Event]:
        return self._events(self._frames.process(samples))

    def flush(self) -> Iterable[Event]:
        return self._events(self._frames.flush())

    def latency(self) -> float:
        return LAG * HOP / RATE

    def _events(self, rows: Samples) -> list[Event]:
        numbered = enumerate(rows.tolist(), self._frames.done - len(rows))
        return [Event("features", self._spec.time(k * HOP), values=values) for k, values in numbered]
