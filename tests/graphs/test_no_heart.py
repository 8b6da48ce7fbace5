"""No shipped graph invents a beat."""

import numpy as np
import pytest

import heartwire as hw
from tests.helpers import DETECTORS, person

VERDICTS = {"murmur": "probability", "class": "label"}


def findings(events):
    """Without the events that say that there is nothing to say."""
    return [
        each
        for each in events
        if each.type not in ("gap", "quality") and each[VERDICTS.get(each.type, "t")] is not None
    ]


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
        "half a second of heart": person()["pcg"][:500],
    }


@pytest.mark.parametrize("name", DETECTORS)
def test_nothing_is_invented(name):
    graph = hw.Graph.load(name)
    for label, samples in heartless_signals().items():
        channels = dict.fromkeys(person(), samples)
        assert not findings(graph.replay(channels, rate=1000).events()), label


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize("stuck_at", [0.0, 0.9])
def test_events_end_when_the_sensor_sticks(name, stuck_at):
    signals = {role: np.r_[samples, np.full(40_000, stuck_at)] for role, samples in person().items()}
    events = findings(hw.Graph.load(name).replay(signals, rate=1000).events())
    events = [event for event in events if event.type not in VERDICTS or event.t < 69.9]  # less the closing one
    assert 27 < events[-1].t < 30.5
