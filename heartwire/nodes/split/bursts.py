"""Matching pursuit of one or two short bursts, which parts sounds that overlap. Times are in milliseconds.

A burst is a sinusoid that swells to a peak and dies away, and whose pitch may glide. When the second is added, both
are fitted again together, so the first does not keep what belongs to the second.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples

PEAK, RISE, DECAY, FALL, PITCH, GLIDE_IN, GLIDE_OUT, COSINE, SINE = PARAMETERS = range(9)
STIFFNESS = np.array([0, 0.01, 0, 0, 0, 3, 20, 0.01, 0.01])
"""How hard each parameter is pulled towards zero, against the misfit."""
LIKENESS = np.array([0, 3.0, 5, 20, 0, 100, 1000, 0, 0])
"""And towards the other burst's, since the two valves sound alike."""
SHIFTS = (-20, 20)
WIDTHS = (2.0, 5.0, 11.0)
GUESS_HOP = 3
STEPS = 30
UNEXPLAINED = 0.02
"""The share of the sound's energy, beyond the noise, that a good fit may leave."""


@dataclass(frozen=True)
class Burst:
    onset: float
    """Where it reaches half its peak power."""
    peak: float
    amplitude: float
    pitch: float
    """Hz."""
    energy: float


def pursue(sound: Samples, noise: float) -> list[Burst]:
    """The one or two bursts that `sound` consists of, or none if it is more than that. `noise` is a power."""
    scale = np.abs(sound).max()
    sound, noise = sound / scale, noise / scale**2
    bursts, left = np.empty((0, len(PARAMETERS))), sound
    for _ in range(2):
        guesses = [*_guesses(left), *_echoes(bursts)]
        trials = [_refined(np.vstack([bursts, guess]), sound, noise) for guess in guesses]
        bursts = min(trials, key=lambda trial: trial[0])[1]
        waves = _drawn(bursts, len(sound))[0]
        left = sound - waves.sum(axis=0)
        if left @ left < 1.4 * noise * len(sound) + UNEXPLAINED * (sound @ sound):
            return [_described(burst, wave) for burst, wave in zip(bursts, waves, strict=True)]
    return []


def _described(burst: Samples, wave: Samples) -> Burst:
    peak, rise, *_, pitch, _, _, cosine, sine = burst.tolist()
    onset = peak - math.sqrt(math.log(2) / 2) / max(abs(rise), 0.01)
    return Burst(onset, peak, math.hypot(cosine, sine), 1000 * abs(pitch) / (2 * math.pi), float(wave @ wave))


def _guesses(left: Samples) -> Iterator[list[float]]:
    """For each width, the Gaussian burst that matches best."""
    size, lowest = 256, 5
    for width, windows in zip(WIDTHS, _gaussians(len(left)), strict=True):
        products = np.fft.rfft(windows * left, size)[:, lowest:]
        row, column = divmod(int(np.abs(products).argmax()), products.shape[1])
        peak, pitch = GUESS_HOP * row, 2 * np.pi * (lowest + column) / size
        phasor = products[row, column] * np.exp(1j * pitch * peak) * 2 / (width * math.sqrt(math.pi))
        yield [peak, 0.8 / width, 0.3 / math.sqrt(width), 0.6 / width, pitch, 0, 0, phasor.real, -phasor.imag]


@lru_cache(maxsize=4)
def _gaussians(length: int) -> list[Samples]:
    t = np.arange(length) - np.arange(0, length, GUESS_HOP)[:, np.newaxis]
    return [np.exp(-0.5 * (t / width) ** 2) for width in WIDTHS]


def _echoes(bursts: Samples) -> Iterator[list[float]]:
    """Silent copies, a little earlier or later. Where two sounds overlap, what the first fit leaves misleads."""
    for peak, *shape, pitch, glide_in, glide_out, _, _ in bursts.tolist():
        for shift in SHIFTS:
            yield [peak + shift, *shape, 0.8 * pitch, glide_in, glide_out, 0, 0]


@cache
def _stiffness(count: int) -> Samples:
    each, between = np.kron(np.eye(count), np.diag(STIFFNESS)), np.kron(count * np.eye(count) - 1, np.diag(LIKENESS))
    return np.asarray(each + between, np.float64)


def _refined(bursts: Samples, sound: Samples, noise: float) -> tuple[float, Samples]:
    """The misfit and the bursts after Levenberg-Marquardt steps."""
    best, least, caution, stiffness = bursts, math.inf, 0.01, _stiffness(len(bursts))
    for _ in range(STEPS):
        waves, slopes = _drawn(bursts, len(sound))
        left, pull = sound - waves.sum(axis=0), stiffness @ bursts.ravel()
        misfit = left @ left + pull @ bursts.ravel()
        if misfit < least:
            settled = least - misfit < 0.2 * noise
            best, least, caution = bursts, misfit, caution / 4
            if settled:
                break
            curvature, downhill = slopes @ slopes.T + stiffness, slopes @ left - pull
        else:
            caution *= 8
        bursts = best + _step(curvature, downhill, caution).reshape(best.shape)
    return least, best


@kernel
def _step(curvature: Samples, downhill: Samples, caution: float) -> Samples:
    """Gaussian elimination. The damped curvature is positive definite, so it needs no pivots."""
    matrix, step = curvature.copy(), downhill.copy()
    for i in range(len(step)):
        matrix[i, i] += caution * (curvature[i, i] + 1)
    for i in range(len(step)):
        for j in range(i + 1, len(step)):
            factor = matrix[j, i] / matrix[i, i]
            step[j] -= factor * step[i]
            for k in range(i, len(step)):
                matrix[j, k] -= factor * matrix[i, k]
    for i in range(len(step) - 1, -1, -1):
        for k in range(i + 1, len(step)):
            step[i] -= matrix[i, k] * step[k]
        step[i] /= matrix[i, i]
    return step


def _drawn(bursts: Samples, length: int) -> tuple[Samples, Samples]:
    waves, slopes = np.zeros((len(bursts), length)), np.zeros((*bursts.shape, length))
    _draw(bursts, slopes, waves)
    return waves, slopes.reshape(-1, length)


@kernel
def _draw(bursts: Samples, slopes: Samples, waves: Samples) -> None:
    """Each burst's wave, and its slope with respect to each parameter."""
    for k in range(len(bursts)):
        peak, rise, decay, fall, pitch, glide_in, glide_out, cosine, sine = bursts[k]
        for n in range(waves.shape[1]):
            t = n - peak
            before, after = min(t, 0.0), max(t, 0.0)
            damping = (rise * before) ** 2 + decay**2 * after + (fall * after) ** 2
            if damping > 9:
                continue
            phase = pitch * t + glide_in * before**2 + glide_out * after**2
            even, odd = math.exp(-damping) * math.cos(phase), math.exp(-damping) * math.sin(phase)
            wave, turned = cosine * even + sine * odd, sine * even - cosine * odd
            fading = 2 * rise**2 * before + decay**2 * (t > 0) + 2 * fall**2 * after
            waves[k, n] = wave
            slopes[k, PEAK, n] = wave * fading - turned * (pitch + 2 * glide_in * before + 2 * glide_out * after)
            slopes[k, RISE, n] = -2 * wave * rise * before**2
            slopes[k, DECAY, n] = -2 * wave * decay * after
            slopes[k, FALL, n] = -2 * wave * fall * after**2
            slopes[k, PITCH, n] = turned * t
            slopes[k, GLIDE_IN, n] = turned * before**2
            slopes[k, GLIDE_OUT, n] = turned * after**2
            slopes[k, COSINE, n] = even
            slopes[k, SINE, n] = odd
