"""What the labelled recordings do not cover: other rates and rhythms, noise, and no heart at all.

usage: python benchmarks/stress.py FOLDER [pcg] [bcg] [vtt]

FOLDER is as for accuracy.py. Speech needs the program espeak-ng.
"""

import io
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import accuracy
import numpy as np
import soundfile
from scipy import signal

from heartwire import Graph, apply, nodes
from heartwire.formats.marks import Mark, read_marks
from heartwire.scoring import Tally, compare
from heartwire.sinks import Null
from heartwire.sources import Simulator

random = np.random.default_rng(0)


def run(graph, samples, rate):
    return list(Graph.load(graph).replay(samples, rate=rate).events())


def marks(events):
    return [Mark(event.t, event.get("duration") or 0.0, event.type.lower()) for event in events]


def f1(trials):
    """Pooled over pairs of events and reference marks."""
    tallies = {}
    for events, reference in trials:
        compare(marks(events), reference, tallies, None)
    totals = [sum(getattr(tally, name) for tally in tallies.values()) for name in ("hits", "false", "missed")]
    return f"{Tally(*totals).figures()['f1']:.3f}"


def line(test, signals, result):
    print(f"| {test} | {signals} | {result} |", flush=True)


def recordings(folder, name, held_out=True):
    dataset = folder / "data" / name
    for row in accuracy.labelled(dataset):
        if accuracy.is_held_out(name, row) or not held_out:
            yield *soundfile.read(dataset / f"{row['id']}.flac"), read_marks(dataset / f"{row['id']}.events.csv")


def filtered(samples, order, cutoff, kind, rate):
    return signal.sosfilt(signal.butter(order, cutoff, kind, fs=rate, output="sos"), samples)


def speech():
    words = Path(__file__).parents[1].joinpath("LICENSE").read_text()
    for voice, pace in [("en", 150), ("en+f3", 175), ("de+m3", 120), ("es+f1", 190)]:
        wav = subprocess.check_output(["espeak-ng", "-v", voice, "-s", str(pace), "--stdout", words])
        samples, rate = soundfile.read(io.BytesIO(wav))
        yield signal.resample_poly(samples, 4000, rate)


def heartless_sounds():
    count = 600 * 4000
    white, t = random.standard_normal(count), np.arange(count) / 4000
    knocks = (random.random(count) < 1.5 / 4000) * random.lognormal(size=count)
    rubbing = np.abs(filtered(random.standard_normal(count), 2, 1.5, "lowpass", 4000))
    yield "silence", np.zeros(count)
    yield "last-bit flicker", np.rint(0.17 * white)
    yield "white noise", white
    yield "brown noise", white.cumsum()
    yield "hum", np.sin(2 * np.pi * 50 * t) + 0.3 * np.sin(2 * np.pi * 150 * t) + 0.01 * white
    yield "rubbing", rubbing**2 * filtered(white, 2, 200, "lowpass", 4000)
    yield "random knocks", signal.lfilter(*signal.iirpeak(60, 3, fs=4000), knocks) + 1e-4 * white
    if shutil.which("espeak-ng"):
        spoken = np.concatenate(list(speech()))
        yield "speech", spoken + 1e-3 * white[: len(spoken)]
        yield "muffled speech", filtered(spoken, 2, 150, "lowpass", 4000) + 1e-3 * white[: len(spoken)]


def pcg(folder):
    real = [*recordings(folder, "circor"), *recordings(folder, "cinc2016")][::4]
    changes = {
        "unchanged": lambda x: (x, 2000),
        "sampled at 500 Hz": lambda x: (signal.resample_poly(x, 1, 4), 500),
        "at 48 kHz and -100 dB": lambda x: (1e-5 * signal.resample_poly(x, 24, 1), 48000),
        "nothing below 150 Hz, as in a phone": lambda x: (filtered(x, 4, 150, "highpass", 2000), 2000),
        "nothing above 120 Hz": lambda x: (filtered(x, 4, 120, "lowpass", 2000), 2000),
    }
    for name, change in changes.items():
        line(f"`pcg`, {name}", f"{len(real)} real", "F1 " + f1((run("pcg", *change(x)), truth) for x, _, truth in real))

    def clip(samples, truth):
        start = truth[0].t + 0.37
        inside = [mark._replace(t=mark.t - start) for mark in truth if start <= mark.t <= start + 3 - mark.duration]
        return run("pcg", samples[round(start * 2000) :][:6000], 2000), inside

    line("`pcg`, 3 s clips", f"{len(real)} real", "F1 " + f1(clip(x, truth) for x, _, truth in real))

    def simulated(bpm):
        person = Graph().add("person", Simulator(duration=60, bpm=bpm, noise=0.05))
        truth = [event for event in person.add("out", Null(), "person.truth").events() if event.type in ("S1", "S2")]
        return person.add("pcg", "pcg", "person.pcg").events(), marks(truth)

    rates = (40, 60, 100, 140, 170, 200)
    line(f"`pcg` at {rates} bpm", "simulated", "F1 " + ", ".join(f1([simulated(bpm)]) for bpm in rates))
    heartless = [(name, samples, 4000) for name, samples in heartless_sounds()]
    for name, samples, rate in [*heartless, ("white noise at 500 Hz", random.standard_normal(3600 * 500), 500)]:
        counts, minutes = Counter(event.type for event in run("pcg", samples, rate)), len(samples) / rate / 60
        result = f"{(counts['S1'] + counts['S2']) / minutes:.1f} sounds a minute, {counts['heart_rate']} heart rates"
        line(f"`pcg` on {name}", f"simulated, {minutes:.0f} min", result)


def vtt(folder):
    real = list(recordings(folder, "pcg-ppg", held_out=False))
    for decibels in (10, 5, 0, -5, -10, -15):
        noisy = []
        for samples, rate, truth in real:
            sound, pulse, noise = *samples.T, random.standard_normal(len(samples))
            sound_level, noise_level = (filtered(x, 4, [20, 200], "bandpass", rate).std() for x in (sound, noise))
            sound = sound + noise * sound_level / noise_level * 10 ** (-decibels / 20)
            noisy.append(({"pcg": sound, "ppg": pulse}, rate, truth))
        scores = [
            f"`{graph}` {f1((run(graph, x, rate), truth) for x, rate, truth in noisy)}" for graph in ("vtt", "pcg")
        ]
        line(f"white noise at {decibels} dB SNR in 20 to 200 Hz", f"{len(real)} real", "F1 " + ", ".join(scores))


def laid_out(shapes, intervals):
    """Two minutes of beats, with the swell of breathing and some noise. Each shape takes an equal part."""
    beats = 1 + np.cumsum(intervals)
    beats, samples = beats[beats < 119], np.zeros(12_000)
    for t in beats:
        samples[round(100 * t) - 30 :][:80] += shapes[int(t / 120 * len(shapes))] * (1 + 0.15 * np.sin(1.5 * t))
    noise = filtered(random.standard_normal(len(samples)), 2, 10, "lowpass", 100)
    samples += 0.06 * noise / noise.std() + 0.005 * random.standard_normal(len(samples))
    return run("bcg", random.choice([-1, 1]) * samples, 100), [Mark(t, 0.0, "beat") for t in beats]


def bcg(folder):
    dataset = folder / "data" / "dozee"
    known = {row["id"] for row in accuracy.labelled(dataset)}
    coverage, strays, rates, shapes = [], 0, 0, []
    for row in accuracy.read_rows(dataset / "index.csv"):
        if row["id"] not in known:
            samples, rate = soundfile.read(dataset / f"{row['id']}.flac")
            events = run("bcg", samples, rate)
            beats = [event for event in events if event.get("interval")]
            coverage.append(sum(beat["interval"] for beat in beats) * rate / len(samples))
            bpm = np.array([event["bpm"] for event in events if event.type == "heart_rate"])
            if len(bpm):
                strays, rates = strays + np.sum(np.abs(np.log(bpm / np.median(bpm))) > np.log(1.5)), rates + len(bpm)
            if coverage[-1] > 0.8:
                at_100 = apply(nodes.Resample(rate=100, edges="hold"), samples, rate=rate)
                band = apply(nodes.LinearBandpass(low=1.5, high=30, edges="hold"), at_100).samples
                shape = np.median([band[round(100 * beat.t) - 30 :][:80] for beat in beats[60:80]], axis=0)
                shapes.append(shape * signal.windows.tukey(80, 0.4) / np.abs(shape).max())
    result = f"median {np.median(coverage):.0%}, under half in {np.sum(np.array(coverage) < 0.5)}"
    line("`bcg`, time covered by intervals", f"{len(coverage)} real, unlabelled", result)
    line("`bcg`, rates off the recording's median by 1.5 times", "the same", f"{strays} of {rates}")

    rhythms = {f"{bpm} bpm": (np.full(400, 60 / bpm), 0.025) for bpm in (40, 70, 120, 160)}
    rhythms["a step from 60 to 100 bpm"] = np.r_[np.ones(60), np.full(340, 0.6)], 0.025
    rhythms |= {f"irregular at {bpm} bpm (intervals ±20%)": (np.full(400, 60 / bpm), 0.2) for bpm in (80, 110)}
    for name, (intervals, spread) in rhythms.items():
        trials = (laid_out([shape], np.maximum(intervals * random.lognormal(0, spread, 400), 0.33)) for shape in shapes)
        line(f"`bcg`, {name}", f"{len(shapes)} real shapes, laid out", "F1 " + f1(trials))

    def second_person(pair):
        events, truth = laid_out(pair, 0.85 * random.lognormal(0, 0.025, 400))
        return [event for event in events if event.t > 60], [mark for mark in truth if mark.t > 60]

    trials = map(second_person, zip(shapes, shapes[7:] + shapes[:7], strict=True))
    line("`bcg`, the minute after a change of person", "the same", "F1 " + f1(trials))

    white = random.standard_normal(2 * 3600 * 100)
    empty = {"white noise": white, "brown noise": white.cumsum(), "last-bit flicker": np.rint(0.3 * white)}
    empty["a ringing frame"] = signal.lfilter(*signal.iirpeak(6, 4, fs=100), white)
    empty["a fan"] = np.sin(2 * np.pi * 0.113 * np.arange(len(white))) + 0.1 * white
    empty["white noise with a gap every 12 s"] = np.where(np.arange(len(white)) % 1200 == 1199, np.nan, white)
    for name, samples in empty.items():
        counts = Counter(event.type for event in run("bcg", samples, 100))
        line(f"`bcg` on {name}", "simulated, 2 h", f"{counts['beat']} beats, {counts['heart_rate']} heart rates")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    print("| test | signals | result |\n|---|---|---|")
    for part in (pcg, vtt, bcg):
        if part.__name__ in sys.argv[2:] or len(sys.argv) == 2:
            part(Path(sys.argv[1]))
