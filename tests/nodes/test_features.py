"""The features of the classifiers, against plain whole-array arithmetic."""

import numpy as np
import pytest
from scipy import fft

import heartwire as hw
from heartwire import nodes
from heartwire.nodes.features.mel import mel_bank

NOISE = np.random.default_rng(0).standard_normal(6000)
TIME = np.arange(6000) / 2000


def sounds(*marks):
    return [hw.Event(kind, t, duration=0.1, confidence=1.0, state="motion") for kind, t in marks]


def cycles():
    return hw.apply(nodes.Cycles(), sounds(("S1", 1), ("S2", 1.4), ("S1", 2)))


def values(node, *inputs):
    return np.array([event["values"] for event in hw.apply(node, *inputs, rate=2000)])


def test_only_whole_cycles_count():
    marks = [("S1", 1), ("S2", 1.3), ("S1", 2), ("S1", 3), ("S2", 3.3), ("quality", 3.5), ("S1", 4), ("S2", 4.3)]
    (cycle,) = hw.apply(nodes.Cycles(), sounds(*marks, ("S1", 9)))
    assert [cycle[key] for key in ("t", "s1", "systole", "s2", "diastole")] == pytest.approx([2, 0.1, 0.2, 0.1, 0.6])


def test_mfcc_are_the_cosine_transform_of_log_mel_powers():
    frames = np.lib.stride_tricks.sliding_window_view(NOISE, 60)[::20]
    powers = np.abs(fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * np.hamming(60), 128)) ** 2
    cepstra = fft.dct(np.log(powers @ mel_bank(30, 128)), norm="ortho")[:, 1:13]
    slopes = np.array([np.polyfit(range(5), cepstra[k : k + 5], 1)[0] for k in range(len(cepstra) - 4)])
    ours = values(nodes.Mfcc(), NOISE)
    assert ours.shape == (len(frames), 26)
    assert np.allclose(ours[:, :12], cepstra, atol=1e-6)
    assert np.allclose(ours[2:-2, 13:25], slopes, atol=1e-6)
    assert np.allclose(values(nodes.Mfcc(), 1e-4 * NOISE), ours, atol=1e-6)


def test_a_tone_burst_shows_at_its_pitch_and_in_its_phase():
    burst = np.sin(2 * np.pi * 245 * TIME) * (np.abs(TIME - 1.275) < 0.03) + 1e-3 * NOISE
    (paper,) = values(nodes.MelEnvelope(), burst, cycles())
    assert len(paper) == 140
    assert paper[:100].argmax() + 1 == pytest.approx(101 * np.log1p(245 / 700) / np.log1p(1000 / 700), abs=1)
    assert paper[100:].argmax() in (10, 11)
    (ours,) = values(nodes.PhaseSpectra(), burst, cycles())
    assert divmod(ours[:160].argmax(), 10) == (5, 5)
    assert np.exp(ours[160:]) == pytest.approx([0.1, 0.3, 0.1, 0.5])
