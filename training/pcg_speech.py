"""Speech from the program espeak-ng. The benchmark uses other voices and other words."""

import io
import subprocess
from functools import cache

import numpy as np
import soundfile
from pcg_noise import log_uniform, unit
from scipy import signal

from heartwire.nodes.segmenter.features import RATE

LANGUAGES = ("fr", "it", "pl", "fi", "tr", "pt", "nl", "sv", "cs", "hu")
VARIANTS = ("m1", "m2", "m4", "m5", "m7", "f2", "f4", "f5")


def nonsense(random):
    def syllable():
        return random.choice(list("bdfgklmnprstv")) + random.choice(list("aeiou")) + random.choice(["", "", *"nstkr"])

    words = ("".join(syllable() for _ in range(random.integers(1, 4))) for _ in range(90))
    return " ".join(word + random.choice([""] * 8 + [",", "."]) for word in words)


@cache
def utterances():
    random, spoken = np.random.default_rng(0), []
    for voice in (f"{language}+{variant}" for language in LANGUAGES for variant in VARIANTS):
        manner = ["-s", str(random.integers(100, 210)), "-p", str(random.integers(15, 85))]
        wav = subprocess.check_output(["espeak-ng", "-v", voice, *manner, "--stdout", nonsense(random)])
        samples, rate = soundfile.read(io.BytesIO(wav))
        spoken.append(signal.resample_poly(samples, RATE, rate))
    return spoken


def speech(random, count):
    """Half of it muffled, as through a chest."""
    whole = utterances()[random.integers(len(utterances()))]
    samples = whole.take(random.integers(len(whole)) + np.arange(count), mode="wrap")
    if random.random() < 0.5:
        samples = signal.lfilter(*signal.butter(random.integers(1, 4), log_uniform(random, 80, 400), fs=RATE), samples)
    return unit(samples)
