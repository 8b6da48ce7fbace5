"""Simulated heart sounds with a known split or gallop, in many shapes."""

from dataclasses import dataclass

import numpy as np

# A shape draws one valve's sound, as a function of the time since the valve closed.


def damped(random, pitch):
    decay, rise, phase = random.uniform(0.005, 0.02), random.choice([1e-5, 0.001, 0.003]), random.choice([0, 0, 1.5])
    return lambda t: (
        (1 - np.exp(-t.clip(0) / rise)) * np.exp(-t.clip(0) / decay) * np.sin(2 * np.pi * pitch * t + phase)
    )


def modes(random, pitch):
    parts = [
        (damped(random, pitch * ratio * random.uniform(0.85, 1.15)), random.uniform(0.3, 1)) for ratio in (0.7, 1.5)
    ]
    return lambda t: sum(level * part(t) for part, level in parts)


def chirp(random, pitch):
    """After Xu, Durand and Pibarot's model of A2 and P2, or with a pitch that falls exponentially."""
    length, slow, fall = random.uniform(0.045, 0.06), random.random() < 0.5, random.uniform(0.008, 0.025)

    def sound(t):
        t = t.clip(0, length)
        turns = (
            24 * t + pitch / 300 * np.sqrt(1000 * t + 1) if slow else pitch * (0.4 * t - 1.3 * fall * np.exp(-t / fall))
        )
        return (1 - np.exp(-t / 0.008)) * np.exp(-t / 0.016) * np.sin(np.pi * t / length) * np.sin(2 * np.pi * turns)

    return sound


def gaussian(random, pitch):
    width, phase = random.uniform(0.004, 0.009), random.uniform(0, 2 * np.pi)
    return lambda t: np.exp(-0.5 * (t / width) ** 2) * np.sin(2 * np.pi * pitch * t + phase)


def click(random, pitch):
    width, phase = random.uniform(0.001, 0.003), random.uniform(0, 2 * np.pi)
    return lambda t: np.exp(-0.5 * (t / width) ** 2) * np.sin(2 * np.pi * 2.5 * pitch * t + phase)


def gammatone(random, pitch):
    order, peak, phase = random.uniform(1, 3), random.uniform(0.005, 0.01), random.uniform(0, 2 * np.pi)
    return lambda t: (t.clip(0) / peak * np.exp(-t.clip(0) / peak)) ** order * np.sin(2 * np.pi * pitch * t + phase)


def hann(random, pitch):
    length, glide = random.uniform(0.025, 0.04), random.uniform(-0.3, 0.1)
    return lambda t: (
        np.sin(np.pi * (t / length).clip(0, 1)) ** 2 * np.sin(2 * np.pi * pitch * t * (1 + glide * t / length))
    )


def rattle(random, pitch):
    """A burst of noise."""
    pitches, phases = pitch * random.uniform(0.5, 2.5, (12, 1)), random.uniform(0, 2 * np.pi, (12, 1))
    decay = random.uniform(0.005, 0.01)
    return lambda t: (
        t.clip(0) ** 0.3 * np.exp(-t.clip(0) / decay) * np.sin(2 * np.pi * pitches * t + phases).sum(axis=0)
    )


def wide_noise(random, pitch):
    pitches, phases = pitch * random.uniform(0.4, random.uniform(2, 6), (40, 1)), random.uniform(0, 2 * np.pi, (40, 1))
    return lambda t: np.sin(2 * np.pi * pitches * t + phases).sum(axis=0)


def crack(random, pitch):
    """Noise that starts at once and dies away."""
    carrier, decay = wide_noise(random, pitch), random.uniform(0.005, 0.012)
    return lambda t: (t > 0) * np.exp(-t.clip(0) / decay) * carrier(t)


def puff(random, pitch):
    """Noise that swells and fades."""
    carrier, length = wide_noise(random, pitch), random.uniform(0.018, 0.03)
    return lambda t: np.sin(np.pi * (t / length).clip(0, 1)) ** 2 * carrier(t)


TUNED_ON = (damped, modes, chirp, gaussian, click, crack, puff)
HELD_OUT = (gammatone, hann, rattle)
KINDS = ("single", "fused", "normal", "paradoxical", "gallop")
"""In a fused S2, P2 follows A2 by under 10 ms, which is no split."""


@dataclass
class Take:
    samples: np.ndarray
    rate: int
    closures: np.ndarray
    """When each S2 begins."""
    split: float


def scaled(sound):
    peak = np.abs(sound(np.arange(-0.05, 0.15, 1e-4))).max()
    return lambda t: sound(t) / peak


def valve(random, shape, pitch, snap):
    """`snap` is the level and the pitch of a short ring on top."""
    body, (level, ring) = scaled(shape(random, pitch)), snap
    return lambda t: body(t) + level * np.exp(-t.clip(0) / 0.003) * np.sin(2 * np.pi * ring * t.clip(0))


def thud(random):
    pitch, width = random.uniform(25, 70), random.uniform(0.01, 0.02)
    if random.random() < 0.5:
        return scaled(lambda t: np.exp(-0.5 * (t / width) ** 2) * np.cos(2 * np.pi * pitch * t))
    return scaled(lambda t: np.exp(-t.clip(0) / (1.5 * width)) * np.sin(2 * np.pi * pitch * t.clip(0)))


def noise(random, count, rate, pink):
    spectrum = np.fft.rfft(random.standard_normal(count))
    samples = np.fft.irfft(spectrum / np.sqrt(np.fft.rfftfreq(count, 1 / rate).clip(5)) ** pink, count)
    return samples / samples.std()


def take(shape, kind, seed, rate=None, snr=20.0, duration=8.0, split=None, snap=None):
    """One person. `snr` is the whole take's power over that of the noise, which is white or pink, in dB."""
    random = np.random.default_rng([seed, KINDS.index(kind), *shape.__name__.encode()])
    rate = rate or int(random.choice([2000, 4000, 8000, 44100], p=[0.3, 0.3, 0.35, 0.05]))
    snap = random.random() < 0.4 if snap is None else snap
    ring = snap * random.uniform(0.08, 0.4), random.uniform(550, min(1700, 0.42 * rate))
    pitch, cycle = random.uniform(80, 180), 60 / random.uniform(55, 110)
    split = (split or random.uniform(0.02, 0.08)) * (kind in ("normal", "paradoxical"))
    systole = 0.34 * np.sqrt(cycle)
    mitral = scaled(shape(random, random.uniform(45, 90)))
    sounds = [
        (0.0, random.uniform(0.8, 1.4), lambda t: mitral(t / 1.3)),
        (random.uniform(0.015, 0.03), 0.5, scaled(gaussian(random, random.uniform(40, 80)))),
        (systole + split * (kind == "paradoxical"), 1.0, valve(random, shape, pitch, ring)),
    ]
    if split or kind == "fused":
        lag = random.uniform(0, 0.01) if kind == "fused" else split * (kind == "normal")
        pulmonary = valve(random, shape, pitch * random.uniform(0.65, 1.05), ring)
        sounds.append((systole + lag, random.uniform(0.3, 0.8), pulmonary))
    if kind == "gallop":
        sounds.append((systole + random.uniform(0.1, 0.2), random.uniform(0.25, 0.9), thud(random)))

    t = np.arange(round(duration * rate)) / rate
    samples = np.zeros(len(t))
    beats = np.cumsum(cycle * random.lognormal(0, 0.02, round(2 * duration))) - cycle + 0.3
    beats = beats[beats < duration - 0.8]
    for beat in beats:
        for delay, level, sound in sounds:
            span = slice(*np.searchsorted(t, [beat + delay - 0.1, beat + delay + 0.25]))
            samples[span] += level * random.lognormal(0, 0.03) * sound(t[span] - beat - delay)
    samples += samples.std() * 10 ** (-snr / 20) * noise(random, len(t), rate, pink=random.random() < 0.5)
    return Take(samples / 4, rate, beats + systole, split)
