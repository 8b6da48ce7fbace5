"""The classic graphs on simulated signals, whose true events are known."""

import numpy as np
import pytest

import heartwire as hw
from tests.helpers import assert_finds, simulate, times


@pytest.mark.parametrize(("rate", "bpm"), [(100, 45), (102.4, 70), (226, 120), (1000, 70)])
def test_bcg(rate, bpm):
    bcg, truth = simulate("bcg", duration=40, bcg_rate=rate, bpm=bpm)
    events = list(hw.Graph.load("bcg-classic").replay(2048 + 20 * bcg, rate=rate).events())
    assert_finds(events, truth, "beat", 0.015)
    assert [e["bpm"] for e in events if e.type == "heart_rate"][-1] == pytest.approx(bpm, rel=0.03)


@pytest.mark.parametrize(
    "options",
    [{"pcg_rate": 44100}, {"bpm": 45, "pcg_rate": 500}, {"bpm": 100}, {"murmur": "systolic"}, {"split": 0.04}],
    ids=str,
)
def test_pcg(options):
    pcg, truth = simulate("pcg", duration=20, **options)
    events = list(hw.Graph.load("pcg-classic").replay(0.01 * pcg + 0.3, rate=options.get("pcg_rate", 2000)).events())
    assert_finds(events, truth, "S1", 0.025)
    assert_finds(events, truth, "S2", 0.025)


def test_vtt():
    pcg, ppg, truth = simulate("pcg", "ppg", duration=40, ppg_rate=2000)
    events = list(hw.Graph.load("vtt-classic").replay({"ppg": ppg + 100, "pcg": pcg}, rate=2000).events())
    assert_finds(events, truth, "S1", 0.015)
    assert_finds(events, truth, "S2", 0.015)
    transit = np.median(times(truth, "pulse")[:40] - times(truth, "S1")[:40])
    assert np.median([e["seconds"] for e in events if e.type == "vtt"]) == pytest.approx(transit, abs=0.015)
