"""Training examples: real recordings at other heart rates, through other microphones, among other sounds."""

import numpy as np
import pcg_noise as noise
from pcg_data import UNLABELLED
from pcg_noise import log_uniform, unit
from pcg_speech import speech
from scipy import fft

from heartwire.nodes.segmenter.decoder import DIASTOLE, MOTION, NO_SIGNAL, S1, SYSTOLE
from heartwire.nodes.segmenter.features import FRAME, RATE, WIDTH, Features

FRAMES = 400
COUNT = FRAMES * FRAME


def runs(mask):
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def with_other_diastoles(random, states, scale, spread):
    """Where to read each sample. The middle of a diastole is hurried through, or gone over to and fro."""
    steps, at = [], 0
    for start, stop in runs(states == DIASTOLE):
        first, length = start + (stop - start) // 4, (stop - start) // 2
        extra = int(min((stop - start) * (scale * np.exp(random.normal(0, spread)) - 1), 1.1 * RATE))
        steps.append(np.ones(first - at))
        at = first
        if extra < 0 and length > 20:
            kept = max(length + extra, length // 6)
            steps.append(np.full(kept, length / kept))
            at += length
        while extra > 20 and length > 20:
            swing = min(int(length * random.uniform(0.5, 1)), extra // 2)
            steps += [np.ones(swing), -np.ones(swing)]
            extra -= 2 * swing
    return np.concatenate([*steps, np.ones(len(states) - at)]).cumsum() - 1


def racing(random, states):
    """Where to read each sample for 150 to 220 bpm. Systole is hurried too, so the sounds keep much of their pitch."""
    pace = np.select([states == DIASTOLE, states == SYSTOLE], [random.uniform(1.5, 4), random.uniform(1, 2.2)], 1.0)
    arrival = np.cumsum(1 / pace)
    onsets = arrival[runs(states == S1)[:, 0]]
    cycle = np.median(np.diff(onsets)) if len(onsets) > 2 else 0
    speed = np.clip(cycle / RATE * random.uniform(150, 220) / 60, 0.9, 1.6)
    return np.interp(np.arange(0, arrival[-1], speed), arrival, np.arange(len(states)))


def heart(random, recording, fast, irregular=False):
    centre = random.choice(np.flatnonzero(recording.states[::FRAME] >= 0)) * FRAME
    start = max(min(centre - COUNT // 2, len(recording.samples) - 3 * COUNT // 2), 0)
    samples, states = recording.samples[start : start + 2 * COUNT], recording.states[start : start + 2 * COUNT]
    if fast:
        positions = racing(random, states)
    elif irregular:
        positions = with_other_diastoles(random, states, log_uniform(random, 0.6, 2), random.uniform(0.3, 0.6))
    elif random.random() < 0.35:
        positions = with_other_diastoles(random, states, log_uniform(random, 0.6, 3), random.choice([0.04, 0.04, 0.35]))
    else:
        positions = np.arange(len(samples))
    speed = np.exp(random.normal(0, 0.17)) if not fast and random.random() < 0.7 else 1
    positions = np.interp(np.arange(0, len(positions) - 1, speed)[:COUNT], np.arange(len(positions)), positions)
    samples = np.interp(positions, np.arange(len(samples)), samples - samples.mean())
    length = len(samples)
    return np.pad(samples, (0, COUNT - length), "reflect"), states[positions.astype(int)], length


def not_a_heart(random, recording):
    if random.random() < 0.12:  # the tone of a real stethoscope, without the rhythm
        spectrum = np.abs(fft.rfft(np.resize(recording.samples, COUNT))) * np.exp(
            2j * np.pi * random.random(COUNT // 2 + 1)
        )
        return unit(fft.irfft(spectrum)), NO_SIGNAL
    if random.random() < 0.35:
        return random.choice(noise.STEADY)(random, COUNT), NO_SIGNAL
    floor = log_uniform(random, 3e-4, 0.3) * noise.coloured(random, COUNT) * (random.random() < 0.85)
    return random.choice(noise.RESTLESS)(random, COUNT) + floor, MOTION


def disturbed(random, samples, states):
    if random.random() < 0.75:
        samples = noise.shaped(samples, noise.response(random, COUNT, random.uniform(1, 6)))
    labelled = samples[: len(states)][states >= 0]
    samples = samples / (labelled.std() + 1e-12) if len(labelled) else unit(samples)
    if random.random() < 0.1:  # a murmur
        phase = np.resize(states == random.choice([SYSTOLE, SYSTOLE, DIASTOLE]), COUNT)
        swell = np.convolve(phase, np.hanning(120) / 60, "same")
        samples = samples + log_uniform(random, 0.1, 1) * swell * noise.coloured(random, COUNT)
    if random.random() < 0.5:
        samples = samples + log_uniform(random, 0.02, 1) * random.choice(noise.STEADY[:-1])(random, COUNT)
    if random.random() < 0.2:
        samples = samples + log_uniform(random, 0.05, 0.8) * random.choice(noise.RESTLESS)(random, COUNT)
    if random.random() < 0.08:  # clipping, or a phone's limiter
        samples = np.tanh(samples * log_uniform(random, 0.3, 2))
    if random.random() < 0.04:  # a noise gate
        samples = samples * (np.convolve(np.abs(samples), np.ones(60) / 60, "same") > 0.5 * np.abs(samples).mean())
    return samples


def example(random, recording, hard):
    """Features and a state for each frame, padded to FRAMES. `hard` adds speech, and more hard rhythms."""
    states = np.full(COUNT, UNLABELLED)
    if hard and random.random() < 0.07:
        floor = log_uniform(random, 1e-3, 0.1) * noise.coloured(random, COUNT)
        samples, states[:], length = speech(random, COUNT) + floor, MOTION, COUNT
    elif random.random() < (0.03 if hard else 0.05):
        floor = log_uniform(random, 1e-3, 0.1) * noise.coloured(random, COUNT)
        samples, states[:], length = noise.clipped_voice(random, COUNT) + floor, MOTION, COUNT
    elif random.random() < 0.14:
        samples, states[:] = not_a_heart(random, recording)
        length = COUNT
    else:
        fast, irregular = random.random() < (0.15 if hard else 0.08), hard and random.random() < 0.25
        samples, known, length = heart(random, recording, fast, irregular)
        states[:length] = known
        samples = disturbed(random, samples, known)
        if hard and random.random() < 0.07:
            samples = samples + log_uniform(random, 0.1, 1) * samples.std() * speech(random, COUNT)
        if random.random() < 0.12:  # the stethoscope is put on, or taken off
            other, state = not_a_heart(random, recording)
            start = random.choice([0, random.integers(COUNT - RATE)])
            span = slice(start, start + int(random.uniform(1.5, 5) * RATE))
            samples[span], states[span] = log_uniform(random, 0.02, 10) * other[span], state
    if random.random() < 0.1:  # sampled at 500 Hz to 1 kHz
        samples = noise.shaped(samples, fft.rfftfreq(COUNT, 1 / RATE) < random.choice([240, 240, 480]))
    if random.random() < 0.15:
        length = min(length, int(random.uniform(2, 5) * RATE))
    heard = Features().process(np.asarray(samples[:length], np.float64))
    features, targets = np.zeros((FRAMES, WIDTH), np.float32), np.full(FRAMES, UNLABELLED)
    features[: len(heard)], targets[: len(heard)] = heard, states[FRAME // 2 :: FRAME][: len(heard)]
    return features, targets


def weights(recordings):
    """How often to draw each: by its beats, with the small databases lifted."""
    beats = np.array([min(len(runs(recording.states == S1)), 40) for recording in recordings], float)
    groups = np.array([recording.group for recording in recordings])
    for group in set(groups):
        beats[groups == group] /= beats[groups == group].sum() ** 0.4
    return beats / beats.sum()
