"""The default heart-sound graphs on simulated signals."""

import numpy as np
import pytest

import heartwire as hw
from tests.helpers import assert_finds, lateness, matched, simulate, states, times


def events_in(graph, samples, rate):
    return list(hw.Graph.load(graph).replay(samples, rate=rate).events())


@pytest.mark.parametrize(
    ("rate", "gain", "options"),
    [
        (500, 1, {"bpm": 40}),
        (48000, 1e-5, {}),
        (4000, 3e4, {"bpm": 160}),
        (2000, 1, {"irregularity": 0.2}),
        (2000, 1, {"murmur": "systolic"}),
        (2000, 1, {"murmur": "diastolic"}),
        (2000, 1, {"duration": 3}),
    ],
    ids=str,
)
def test_pcg_finds_both_sounds(rate, gain, options):
    pcg, truth = simulate("pcg", pcg_rate=rate, **{"duration": 30, **options})
    events = events_in("pcg", gain * (pcg + 0.5), rate)
    for kind in ("S1", "S2"):
        assert_finds(events, truth, kind, 0.05)


def test_pcg_says_when_the_heart_is_gone():
    events = events_in("pcg", simulate("pcg", duration=40, empty=[[15, 25]])[0], 2000)
    assert [state for _, state in states(events)] == ["good", "no_signal", "good"]
    assert not [event for event in events if event.type != "quality" and 15.5 < event.t < 25]


def test_every_sound_comes_within_2_s():
    late = lateness("pcg", simulate("pcg", duration=20)[0], 2000)
    assert len(late) > 40
    assert max(delay for _, delay in late) <= 2


def test_vtt_takes_two_rates_and_measures_each_beat():
    person = hw.Graph().add("p", hw.sources.Simulator(duration=40, pcg_rate=8000, ppg_rate=64))
    events, (truth,) = list(person.add("vtt", "vtt", ["p.pcg", "p.ppg"]).events()), simulate(duration=40)
    for kind in ("S1", "S2"):
        assert_finds(events, truth, kind, 0.03)
    transits = [event["seconds"] for event in events if event.type == "vtt"]
    assert len(transits) >= len(times(truth, "S1")) - 2
    assert transits == pytest.approx([times(truth, "pulse")[0] - times(truth, "S1")[0]] * len(transits), abs=0.015)


@pytest.mark.parametrize("offset", [-0.1, 0.12])
def test_vtt_learns_the_offset_and_hears_through_noise(offset):
    pcg, ppg, truth = simulate("pcg", "ppg", duration=60, pcg_rate=500, ppg_rate=500)
    noisy = {"pcg": pcg + np.random.default_rng(0).normal(0, 0.4, len(pcg)), "ppg": np.roll(ppg, round(500 * offset))}
    guided, alone = (times(events_in(graph, noisy, 500), "S2") for graph in ("vtt", "pcg"))
    assert matched(guided, times(truth, "S2"), 0.05) > max(0.85, matched([0, *alone], times(truth, "S2"), 0.05))


@pytest.mark.parametrize("lost", [np.nan, 0.0, "noise"])
def test_vtt_carries_on_from_sound_alone_and_says_so(lost):
    pcg, ppg, truth = simulate("pcg", "ppg", duration=90, pcg_rate=1000, ppg_rate=1000)
    ppg[30_000:60_000] = np.random.default_rng(0).normal(size=30_000) if lost == "noise" else lost
    events = events_in("vtt", {"pcg": pcg, "ppg": ppg}, 1000)
    for kind in ("S1", "S2"):
        assert_finds(events, truth, kind, 0.05)
    assert not [t for t in times(events, "vtt") if 34 < t < 58]
    reports = [event for event in events if event.type == "quality"]
    assert [[event["pulse"] for event in reports if event.t < t][-1] for t in (25, 45, 70)] == [True, False, True]


def test_the_pulse_alone_makes_no_sounds():
    pcg, ppg, _ = simulate("pcg", "ppg", duration=70, pcg_rate=500, ppg_rate=500)
    pcg[15_000:] = np.random.default_rng(0).normal(0, pcg.std(), 20_000)
    events = events_in("vtt", {"pcg": pcg, "ppg": ppg}, 500)
    assert 28 < times(events, "vtt")[-1] < 32
    heard = {event.t for event in events_in("pcg", pcg, 500)}
    assert {event.t for event in events if event.t > 32 and event.type != "quality"} <= heard
    assert states(events)[-1][1] == "no_signal"


def test_vtt_places_beats_that_handling_noise_drowns():
    pcg, ppg, truth = simulate("pcg", "ppg", duration=30, pcg_rate=500, ppg_rate=500)
    pcg[:1300] += np.random.default_rng(0).normal(0, 5, 1300)
    early = [event for event in events_in("vtt", {"pcg": pcg, "ppg": ppg}, 500) if event.type == "S1" and event.t < 2.5]
    assert matched(times(early, "S1"), [t for t in times(truth, "S1") if 1 < t < 2.5], 0.06) == 1
    assert early[-1]["confidence"] == 0
