"""Examples for the murmur model: real recordings through other microphones, some with a made-up murmur or gallop."""

from dataclasses import dataclass

import numpy as np
import pcg_noise as noise
import soundfile
from pcg_data import part_of, read_rows
from pcg_noise import log_uniform, unit
from scipy import fft

import heartwire as hw
from heartwire import nodes
from heartwire.nodes.features.cycles import PHASES, length_of
from heartwire.nodes.segmenter.features import RATE

LONGEST = 20 * RATE
SYSTOLIC, DIASTOLIC = 0, 1
# The loudness at even steps through the phase, and the ranges of the lowest and highest pitch.
SHAPES = {
    SYSTOLIC: [
        ([1, 1, 1, 1], (40, 200), (200, 700)),
        ([1, 0.8, 0.3, 0, 0], (40, 150), (150, 500)),
        ([0.1, 0.7, 1, 0.5, 0], (40, 150), (150, 600)),
        ([0, 0, 0.3, 0.8, 1], (50, 200), (200, 600)),
    ],
    DIASTOLIC: [
        ([1, 0.7, 0.4, 0.2, 0.05], (60, 250), (250, 700)),
        ([1, 0.5, 0.1, 0, 0], (60, 250), (250, 700)),
        ([0.1, 1, 0.7, 0.5, 0.6, 1], (25, 60), (90, 250)),
        ([0, 0.6, 1, 0.6, 0], (30, 150), (120, 500)),
        ([0, 0, 0.2, 0.7, 1], (30, 120), (120, 450)),
        ([1, 1, 1, 1], (40, 200), (200, 600)),
    ],
}


@dataclass
class Recording:
    subject: str
    patient: str
    samples: np.ndarray
    murmur: bool
    """Whether the patient has one."""
    truth: tuple[float, float]
    """Whether a systolic and a diastolic murmur is heard here. NaN if unknown."""


def load(data, parts):
    """The recordings of CirCor, and the normal ones of CinC 2016."""
    for name in ("circor", "cinc2016"):
        for row in read_rows(data / name / "index.csv"):
            wanted = row["label"] in ("Present", "Absent", "normal") and row.get("quality_ok", "1") == "1"
            if wanted and part_of(row["subject"]) in parts:
                samples = soundfile.read(data / name / f"{row['id']}.flac", dtype="float32")[0]
                murmur = row["label"] == "Present"
                systolic = 1.0 if row.get("murmur_at_site") == "1" and row["murmur_timing"] else np.nan
                truth = (systolic, np.nan if row["diastolic_murmur"] else 0.0) if murmur else (0.0, 0.0)
                yield Recording(row["subject"], row.get("patient_id", ""), samples, murmur, truth)


def cycles_in(samples, min_confidence=0.0):
    return hw.apply(nodes.Cycles(min_confidence=min_confidence), hw.apply(nodes.HeartSounds(), samples, rate=RATE))


def spectra_of(samples):
    """A row for each cycle, as the graph pcg hears it."""
    features = hw.apply(nodes.PhaseSpectra(), samples, cycles_in(samples, min_confidence=0.7), rate=RATE)
    return np.array([event["values"] for event in features], np.float32)


def edges_of(samples):
    """Sample indices of the start of each phase, and of the end, for each cycle."""
    times = [cycle.t - length_of(cycle) + np.cumsum([0, *map(cycle.get, PHASES)]) for cycle in cycles_in(samples)]
    return np.clip(np.reshape(times, (-1, 5)) * RATE, 0, len(samples)).astype(int)


def ring(random, pitch, seconds):
    t = np.arange(int(seconds * RATE)) / RATE
    envelope = np.hanning(len(t)) * np.exp(-t / seconds * random.uniform(0, 6))
    return envelope / envelope.max() * np.sin(2 * np.pi * pitch * t * (1 - random.uniform(0, 0.3) * t / seconds))


def lay(sound, starts, count):
    blows = np.zeros(count)
    blows[starts[(starts >= 0) & (starts < count)]] = 1
    return np.convolve(blows, sound)[:count]


def toy_heart(random):
    """Far cleaner than any real one, as a teaching recording or a simulator is."""
    period = 60 / random.uniform(50, 130)
    starts = (np.cumsum(random.normal(period, 0.02 * period, 50)) * RATE).astype(int)
    first = ring(random, random.uniform(30, 100), random.uniform(0.07, 0.14))
    second = log_uniform(random, 0.4, 1.5) * ring(random, random.uniform(50, 150), random.uniform(0.05, 0.1))
    systole = int(random.uniform(0.3, 0.37) * period**0.5 * RATE)
    floor = noise.coloured(random, LONGEST) if random.random() < 0.5 else random.standard_normal(LONGEST)
    return lay(first, starts, LONGEST) + lay(second, starts + systole, LONGEST) + log_uniform(random, 3e-4, 0.1) * floor


def with_murmur(random, samples, edges, timing):
    """At least 8 dB above what its band holds in that phase, and at most about as loud as the sounds."""
    shape, lows, highs = SHAPES[timing][random.integers(len(SHAPES[timing]))]
    shape = shape * np.exp(random.normal(0, 0.2, len(shape)))
    envelope, lead = np.zeros(len(samples)), random.integers(-60, 20)
    for start, stop in edges[:, 1 + 2 * timing : 3 + 2 * timing]:
        start = min(max(start + lead, 0), stop)
        course = np.interp(np.linspace(0, len(shape) - 1, stop - start), np.arange(len(shape)), shape)
        envelope[start:stop] = course * np.exp(random.normal(0, 0.15))
    envelope = np.convolve(envelope, np.hanning(41) / 20, "same")
    pitches, order = np.maximum(fft.rfftfreq(len(samples), 1 / RATE), 1), 2 * int(random.integers(2, 5))
    low, high = log_uniform(random, *lows), log_uniform(random, *highs)
    band = 1 / np.sqrt((1 + (low / pitches) ** order) * (1 + (pitches / high) ** order))
    upper = band * (pitches > np.sqrt(low * high))
    hiss = unit(noise.shaped(random.standard_normal(len(samples)), band * pitches ** -random.uniform(0, 1)))
    floor = 1.5 * np.median(np.abs(noise.shaped(samples, upper)[envelope > 0.3])) / noise.shaped(hiss, upper).std()
    loudest = max(0.5 * np.percentile(np.abs(samples), 99), 5 * floor)
    return samples + log_uniform(random, max(2.5 * floor, loudest / 100), loudest) * envelope * hiss


def with_gallop(random, samples, edges):
    third = edges[:, 2] + int(random.uniform(0.12, 0.2) * RATE)
    starts = third if random.random() < 0.5 else edges[:, 4] - int(random.uniform(0.07, 0.15) * RATE)
    thud = ring(random, random.uniform(22, 70), random.uniform(0.04, 0.1))
    return samples + log_uniform(random, 0.1, 0.8) * np.percentile(np.abs(samples), 99) * lay(
        thud, starts, len(samples)
    )


def disturbed(random, samples):
    count = len(samples)
    if random.random() < 0.6:
        samples = noise.shaped(samples, noise.response(random, count, random.uniform(0.5, 3)))
    samples = unit(samples)
    if random.random() < 0.25:
        samples = samples + log_uniform(random, 0.003, 0.15) * random.choice(noise.STEADY[:-1])(random, count)
    if random.random() < 0.15:
        samples = samples + log_uniform(random, 0.03, 0.5) * random.choice(noise.RESTLESS)(random, count)
    if random.random() < 0.05:  # sampled at 500 Hz or 1 kHz
        samples = noise.shaped(samples, fft.rfftfreq(count, 1 / RATE) < random.choice([240, 480]))
    return samples


def example(random, recording):
    """Samples, and their truth."""
    samples, truth = recording.samples, list(recording.truth)
    if not recording.murmur and random.random() < 0.06:
        samples = toy_heart(random)
    positions = np.arange(0, len(samples) - 1, np.exp(random.normal(0, 0.08)))
    count = min(len(positions), LONGEST) // 512 * 512  # a quick length for the FFT
    start = random.integers(len(positions) - count + 1)
    samples = np.interp(positions[start : start + count], np.arange(len(samples)), samples - samples.mean())
    timings = [[], [SYSTOLIC], [DIASTOLIC], [SYSTOLIC, DIASTOLIC]][random.choice(4, p=[0.74, 0.07, 0.16, 0.03])]
    gallop = random.random() < 0.08
    if (timings or gallop) and len(edges := edges_of(samples)) > 4:
        for timing in timings:
            samples, truth[timing] = with_murmur(random, samples, edges, timing), 1.0
        samples = with_gallop(random, samples, edges) if gallop else samples
    return disturbed(random, samples), truth
