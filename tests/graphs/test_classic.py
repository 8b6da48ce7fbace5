"""The shipped graphs on simulated signals, whose true events are known."""

import numpy as np
import pytest

import heartwire as hw
from heartwire.catalog import registry
from heartwire.engine.compose import roles
from tests.helpers import matched, person, simulate, times


def assert_finds(events, truth, kind, tolerance):
    found, true = times(events, kind), times(truth, kind)
    assert matched(found, true[1:-1], tolerance) >= 0.97
    assert matched(true, found, tolerance) >= 0.97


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


def heartless_signals():
    count = 60_000
    noise = np.random.default_rng(0).standard_normal(count)
    return {
        "empty": np.empty(0),
        "one sample": np.ones(1),
        "silent": np.zeros(count),
        "constant": np.full(count, 0.37),
        "step": np.r_[np.zeros(count // 2), np.ones(count // 2)],
        "click": np.r_[np.zeros(count // 2), 1, np.zeros(count // 2)],
        "NaN": np.full(count, np.nan),
        "NaN and infinity in a constant": np.resize(np.r_[np.full(7000, 0.5), np.nan, np.inf], count),
        "dither": np.rint(noise) / 32768,
        "flicker of the last bit": np.rint(0.16 * noise) / 32768,
        "drift in whole steps": np.rint(np.arange(count) * 0.0012) / 32768,
        "white noise": noise,
        "brown noise": noise.cumsum(),
        "mains hum": np.sin(2 * np.pi * 50 * np.arange(count) / 1000) + 0.01 * noise,
        "one second of heart": person()["pcg"][:1000],
    }


@pytest.mark.parametrize("name", registry.graphs)
def test_nothing_is_invented(name):
    graph = hw.Graph.load(name)
    for label, samples in heartless_signals().items():
        channels = dict.fromkeys(roles(graph._blueprint).values(), samples)
        assert {event.type for event in graph.replay(channels, rate=1000).events()} <= {"gap"}, label


@pytest.mark.parametrize("name", registry.graphs)
@pytest.mark.parametrize("stuck_at", [0.0, 0.9])
def test_events_end_when_the_sensor_sticks(name, stuck_at):
    signals = {role: np.r_[samples, np.full(40_000, stuck_at)] for role, samples in person().items()}
    events = list(hw.Graph.load(name).replay(signals, rate=1000).events())
    assert 27 < events[-1].t < 30.5
