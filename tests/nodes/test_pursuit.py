import numpy as np
import pytest

import heartwire as hw
from heartwire.nodes import MatchingPursuit, Prd
from heartwire.nodes.split.bursts import pursue
from heartwire.nodes.split.sinusoids import Dictionary

RATE = 8000
T = np.arange(RATE + 77) / RATE
TONES = {pitch: level * np.sin(2 * np.pi * pitch * T + pitch) for pitch, level in {41: 0.5, 143: 1, 1234: 0.2}.items()}
MIX = hw.Signal(sum(TONES.values()), RATE)
INNER = slice(1000, -1000)


def test_it_takes_the_same_steps_as_a_plain_pursuit():
    hop, count = 16, 12
    dictionary = Dictionary(hop, 100)
    frame = np.random.default_rng(0).standard_normal(2 * hop)
    window = np.sin(np.pi * np.arange(2 * hop) / (2 * hop)) ** 2
    phases = 2 * np.pi * np.outer(dictionary.frequencies, np.arange(-hop, hop) / 100)
    root = np.sqrt(window)
    left = frame * root
    for _ in range(count):
        planes = [(np.array([np.cos(phase), np.sin(phase)]) * root).T for phase in phases]
        left = min((left - plane @ np.linalg.lstsq(plane, left, rcond=1e-8)[0] for plane in planes), key=np.linalg.norm)
    rebuilt = dictionary.rebuild(dictionary.decompose(frame, count)).real
    np.testing.assert_allclose(rebuilt, frame * window - left * root, atol=1e-9)


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({}, [41, 143, 1234]),
        ({"bands": [[100, 200]]}, [143]),
        ({"bands": [[10, 80], [1000, 2000]]}, [41, 1234]),
        ({"atoms": 1, "window": 0.1}, [143]),
    ],
)
def test_it_rebuilds_what_is_asked_for(options, kept):
    rebuilt = hw.apply(MatchingPursuit(**options), MIX).samples
    assert len(rebuilt) == len(T)
    assert np.std((rebuilt - sum(TONES[pitch] for pitch in kept))[INNER]) < (0.1 if "atoms" in options else 0.01)


@pytest.mark.parametrize("length", [1, 511, 512, 513, 1024])
def test_a_short_input_keeps_its_length(length):
    assert len(hw.apply(MatchingPursuit(), hw.Signal(MIX.samples[:length], RATE))) == length


def test_prd_is_the_share_that_is_missing():
    original = np.r_[3 + TONES[143][:RATE], np.ones(RATE + 5)]
    rebuilt = hw.Signal(3 + 0.75 * (original - 3), RATE)
    events = hw.apply(Prd(window=1), hw.Signal(original, RATE), rebuilt)
    assert [(event.t, event["percent"]) for event in events] == [(0, pytest.approx(25)), (1, None)]


@pytest.mark.parametrize(("bands", "message"), [([[200, 100]], "must be below"), ([[5000, 6000]], "Nyquist")])
def test_a_bad_band_is_refused(bands, message):
    with pytest.raises((hw.InputError, ValueError), match=message):
        hw.apply(MatchingPursuit(bands=bands), MIX)


def test_bursts_that_overlap_without_a_valley_are_parted():
    t = np.arange(200.0)
    sound = sum(a * np.exp(-0.5 * ((t - at) / 9) ** 2) * np.cos(f * t) for at, a, f in [(90, 1, 0.8), (110, 0.4, 0.7)])
    first, second = sorted(pursue(sound, 1e-6), key=lambda burst: burst.peak)
    assert (first.peak, second.peak) == pytest.approx((90, 110), abs=1)
    assert pursue(np.random.default_rng(0).standard_normal(200), 1e-6) == []
