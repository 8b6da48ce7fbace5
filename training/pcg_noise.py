"""Made-up sounds that are not a heart, and made-up microphones."""

import numpy as np
from scipy import fft, signal

from heartwire.nodes.segmenter.features import RATE


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def unit(samples):
    return samples / (samples.std() + 1e-12)


def response(random, count, roughness):
    """A magnitude response: a tilt, bumps and, at times, a cut at either end."""
    pitches = np.maximum(fft.rfftfreq(count, 1 / RATE), 5).astype(np.float32)
    octaves = np.log2(pitches / 100)
    decibels = np.interp(octaves, np.linspace(-3, 3.4, 9), random.normal(0, roughness, 9))
    gains = np.exp((decibels + random.normal(0, roughness) * octaves).astype(np.float32) / 8.686)
    if random.random() < 0.35:
        gains /= np.sqrt(1 + (log_uniform(random, 25, 220) / pitches) ** (2 * int(random.integers(1, 5))))
    if random.random() < 0.35:
        gains /= np.sqrt(1 + (pitches / log_uniform(random, 90, 600)) ** (2 * int(random.integers(2, 7))))
    return gains


def shaped(samples, gains):
    return fft.irfft(fft.rfft(samples.astype(np.float32)) * gains, len(samples))


def coloured(random, count):
    slope = np.maximum(fft.rfftfreq(count, 1 / RATE), 5) ** -random.uniform(0, 1.2)
    return unit(shaped(random.standard_normal(count, np.float32), response(random, count, 4) * slope))


def hum(random, count):
    pitch = random.choice([50, 60, log_uniform(random, 20, 400)]) * random.normal(1, 0.003)
    phase = (2 * np.pi * pitch / RATE * np.arange(count)).astype(np.float32)
    tones = sum(
        random.random() ** 3 * np.sin(k * phase + random.uniform(0, 7)) for k in range(1, random.integers(2, 7))
    )
    return unit(tones) + log_uniform(random, 1e-4, 0.5) * coloured(random, count)


def gate(random, count, on, off, sharp):
    """Bursts and pauses whose lengths lie in the given ranges of seconds."""
    envelope, at = np.zeros(count, np.float32), int(random.uniform(0, off[0]) * RATE)
    while at < count:
        length = int(log_uniform(random, *on) * RATE)
        x = np.linspace(0, 1, length)
        shape = np.exp(-x * random.uniform(2, 7)) if random.random() < sharp else np.hanning(length) ** random.random()
        envelope[at : at + length] = (shape * np.exp(random.normal(0, 0.6)))[: count - at]
        at += length + int(log_uniform(random, *off) * RATE)
    return envelope


def wander(random, count, per_second):
    knots = random.normal(size=int(count / RATE * per_second) + 2)
    return np.interp(np.linspace(0, len(knots) - 1, count), np.arange(len(knots)), knots)


def voice(random, count):
    pitch = log_uniform(random, 75, 420) * np.exp(0.12 * wander(random, count, 4))
    phase = (2 * np.pi * pitch.cumsum() / RATE % (2 * np.pi)).astype(np.float32)
    harmonics = range(1, min(int(900 / pitch.mean()), 7) + 1)
    tones = sum(np.exp(0.7 * wander(random, count, 7)) * np.sin(k * phase) / k**0.5 for k in harmonics)
    syllables = gate(random, count, (0.06, random.choice([0.3, 0.45, 1.2])), (0.01, random.choice([0.15, 0.7])), 0.1)
    return unit(shaped(tones * syllables, response(random, count, 4)))


def clipped_voice(random, count):
    """Short syllables with plosives, often heard through the chest wall, which is speech at its most heart-like."""
    syllables = gate(random, count, (0.05, 0.25), (0.02, random.choice([0.1, 0.4, 0.9])), 0.3)
    plosives = gate(random, count, (0.01, 0.05), (0.1, 1), 0.9) * coloured(random, count)
    pitch = log_uniform(random, 65, 240) * np.exp(0.07 * wander(random, count, 3))
    sound = unit(syllables * signal.sawtooth(2 * np.pi * pitch.cumsum() / RATE, 0.2)) + random.random() * plosives
    muffling = signal.butter(int(random.integers(1, 4)), log_uniform(random, 90, 800), fs=RATE, output="sos")
    return unit(signal.sosfilt(muffling, sound))


def handling(random, count):
    knocks = gate(random, count, (0.02, 0.25), (0.01, log_uniform(random, 0.2, 3)), 0.8)
    rubbing = gate(random, count, (0.1, 1.5), (0.02, 1.5), 0.2) * np.exp(0.7 * wander(random, count, 25))
    return unit(sum(random.random() ** 2 * envelope * coloured(random, count) for envelope in (knocks, rubbing)))


def thuds(random, count):
    """Blows at random moments on something that rings, so that each alone could be a heart sound."""
    blows = (random.random(count) < log_uniform(random, 0.5, 5) / RATE) * random.lognormal(0, random.random(), count)
    modes = [
        signal.butter(1, pitch * np.array([1, log_uniform(random, 1.15, 3)]), "bandpass", fs=RATE)
        for pitch in np.exp(random.uniform(np.log(22), np.log(200), random.integers(1, 4)))
    ]
    return unit(sum(random.random() * signal.lfilter(*mode, blows) for mode in modes))


def breath(random, count):
    swell = np.abs(np.sin(np.pi * np.arange(count) / RATE / log_uniform(random, 0.7, 3) + random.uniform(0, 7)))
    return unit(swell ** random.uniform(0.5, 3) * coloured(random, count))


def ticks(random, count):
    """A clock, a drip or lost packets: regular, but too short to be heart sounds."""
    clicks = np.zeros(count)
    clicks[random.integers(200) :: int(log_uniform(random, 0.1, 2) * RATE)] = 1
    return unit(signal.lfilter([1, -1], [1, random.uniform(-0.6, 0.6)], clicks))


def quiet(random, count):
    """Digital silence, with an odd step or flicker of the last bit."""
    flicker = random.random(count) < random.choice([0, log_uniform(random, 1e-4, 0.1)])
    return flicker + (np.arange(count) > random.integers(2 * count)).astype(np.float32)


STEADY = (coloured, coloured, hum, breath, quiet)
RESTLESS = (voice, voice, handling, handling, handling, thuds, thuds, ticks)
