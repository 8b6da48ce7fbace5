"""The simulated heart: when it beats, and what each sensor feels of a beat."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from heartwire.engine.messages import Samples

S1_DURATION = 0.1
S2_DURATION = 0.08
J_DELAY = 0.2
"""From the onset of S1."""
PULSE_DELAY = 0.008
"""From the onset of S2 to the peak of the finger pulse."""
BEFORE, AFTER = 0.3, 1.5
"""Every wave of a beat lies within these seconds of its start."""

_BCG_WAVES = [  # H, I, J, K, L, M, N: seconds from J, height, width
    (-0.17, 0.30, 0.026),
    (-0.085, -0.70, 0.026),
    (0.0, 1.0, 0.028),
    (0.09, -0.75, 0.030),
    (0.19, 0.32, 0.034),
    (0.28, -0.15, 0.036),
    (0.37, 0.08, 0.040),
]


@dataclass(frozen=True)
class Beat:
    t: float
    """The onset of S1."""
    systole: float
    """From the onset of S1 to that of S2."""
    cycle: float
    """Until the next beat."""
    strength: float
    seed: int


def beats(bpm_at: Callable[[float], float], breathing: float, irregularity: float, seed: int) -> Iterator[Beat]:
    random = np.random.default_rng([seed, 0])
    t = 0.4
    while True:
        bpm = bpm_at(t)
        breath = math.sin(2 * math.pi * breathing / 60 * t)
        spread = math.hypot(0.01, irregularity)
        cycle = max(60 / bpm * (1 - 0.03 * breath) * math.exp(spread * random.normal() - spread**2 / 2), 0.26)
        systole = min(0.34 * math.sqrt(60 / bpm), 0.46 * 60 / bpm, 0.6 * cycle)
        yield Beat(t, systole, cycle, 1 + 0.12 * breath + 0.03 * random.normal(), int(random.integers(1 << 62)))
        t += cycle


def bcg(beat: Beat, t: Samples) -> Samples:
    """`t` counts from the start of the beat, here and below."""
    return sum((height * _bell(t - J_DELAY - at, width) for at, height, width in _BCG_WAVES), np.zeros(len(t)))


def ppg(beat: Beat, t: Samples) -> Samples:
    since_peak = t - beat.systole - PULSE_DELAY
    scale = min(beat.systole / 0.3, 1.0)
    systolic = _bell(since_peak, np.where(since_peak < 0, 0.06, 0.075) * scale)
    return systolic + 0.3 * _bell(since_peak - 0.27 * scale, 0.08 * scale)


def pcg(beat: Beat, t: Samples, split: float, murmur: str | None) -> Samples:
    sound = _tone(t, S1_DURATION, 58) + 0.4 * _tone(t - 0.02, 0.07, 95)
    aortic, pulmonary = t - beat.systole - max(-split, 0), t - beat.systole - max(split, 0)
    sound += 0.7 * _tone(aortic, S2_DURATION, 88) + 0.25 * _tone(aortic, 0.05, 145)
    if split:
        sound += 0.45 * _tone(pulmonary, 0.06, 75)
    if murmur:
        start, stop = S1_DURATION, beat.systole
        if murmur == "diastolic":
            start, stop = beat.systole + S2_DURATION, min(beat.cycle, AFTER) - 0.05
        random = np.random.default_rng(beat.seed)
        tones = zip(random.uniform(120, 400, 24), random.uniform(0, 2 * np.pi, 24), strict=True)
        rush = sum(np.sin(2 * np.pi * pitch * t + phase) for pitch, phase in tones)
        sound += 0.05 * rush * _arch(t - start, max(stop - start, 0.01))
    return sound


def _bell(t: Samples, width: float | Samples) -> Samples:
    return np.exp(-0.5 * (t / width) ** 2)


def _arch(t: Samples, duration: float) -> Samples:
    return np.where((t > 0) & (t < duration), np.sin(np.pi * t / duration), 0.0)


def _tone(t: Samples, duration: float, pitch: float) -> Samples:
    return _arch(t, duration) * np.exp(-np.clip(t / duration, 0, 1)) * np.sin(2 * np.pi * pitch * t)
