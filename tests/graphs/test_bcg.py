"""The default BCG graph on simulated signals."""

import numpy as np
import pytest
import soundfile

import heartwire as hw
from tests.helpers import assert_finds, collect, json_lines, lateness, matched, simulate, states, times

GRAPH = hw.Graph.load("bcg")


def events_in(samples, rate=100):
    return list(GRAPH.replay(samples, rate=rate).events())


def values(events, kind, field):
    return np.array([event[field] for event in events if event.type == kind])


@pytest.mark.parametrize(
    ("rate", "gain", "options"),
    [
        (50, 1, {"bpm": 40}),
        (1000, -1e-4, {"bpm": 70}),
        (102.4, 20, {"bpm": 120}),
        (226, 1, {"bpm": 160}),
        (100, 1, {"irregularity": 0.2}),
        (100, 1, {"bpm": 60, "bpm_changes": [[30, 60], [30.1, 100]]}),
        (100, 1, {"noise": 0.25}),
    ],
    ids=str,
)
def test_finds_the_j_waves(rate, gain, options):
    bcg, truth = simulate("bcg", duration=60, bcg_rate=rate, **options)
    assert_finds(events_in(2048 + gain * bcg, rate), truth, "beat", 0.025)


def test_intervals_breathing_and_variability_are_the_true_ones():
    bcg, truth = simulate("bcg", duration=90, breathing=13, irregularity=0.03)
    events = events_in(bcg)
    intervals = np.diff(times(truth, "beat"))
    assert values(events, "beat", "interval")[1:90] == pytest.approx(intervals[:89], abs=0.004)
    assert len(breathing := values(events, "breathing_rate", "bpm")) > 7
    assert breathing == pytest.approx(13, abs=0.4)
    hrv = [event for event in events if event.type == "hrv"][-1]
    recent = np.diff([t for t in times(truth, "beat") if hrv.t - 60 <= t <= hrv.t + 0.05])
    assert hrv["sdnn"] == pytest.approx(recent.std(ddof=1), rel=0.05)
    assert hrv["rmssd"] == pytest.approx(np.sqrt(np.mean(np.diff(recent) ** 2)), rel=0.05)
    assert hrv["usable"] > 0.97


@pytest.mark.parametrize("bpm", [40, 70])
def test_no_breathing_is_invented(bpm):
    assert not len(times(events_in(simulate("bcg", duration=90, breathing=0, bpm=bpm)[0]), "breathing_rate"))


def test_movement_and_an_empty_chair():
    bcg, truth = simulate("bcg", duration=150, motion=[[30, 40]], empty=[[60, 120]])
    events = events_in(bcg)
    changes = states(events)
    assert [state for _, state in changes[:4]] == ["good", "motion", "good", "no_signal"]
    assert [t for t, _ in changes[:4]] == pytest.approx([0.5, 30, 41, 61], abs=2)
    assert changes[4][0] > 119
    assert changes[-1] == (pytest.approx(129, abs=2), "good")
    measures = [event for event in events if event.type != "quality"]
    assert not [event for event in measures if 30.2 < event.t < 40 or 60.3 < event.t < 120]
    assert next(event for event in events if event.type == "beat" and event.t > 40)["interval"] is None
    assert matched(times(events, "beat"), [t for t in times(truth, "beat") if 42 < t < 59], 0.02) == 1


@pytest.mark.parametrize("gain", [0.15, 6])
def test_another_person_after_a_movement(gain):
    first, _ = simulate("bcg", duration=35, motion=[[30, 35]])
    second, truth = simulate("bcg", duration=40, bpm=55, bcg_rate=60)  # at 100 Hz: a narrower beat, at 92 bpm
    found, true = times(events_in(np.r_[first, gain * second]), "beat") - 35, times(truth, "beat") * 0.6
    assert matched(found, true[true > 5], 0.06) > 0.95


def test_after_the_warm_up_each_beat_comes_within_3_s():
    late = lateness("bcg", simulate("bcg", duration=60, bcg_rate=50, motion=[[30, 33]])[0], 50)
    assert late[0][0].t < 1
    assert max(event.t + delay for event, delay in late if delay > 3) <= 15
    assert len(late) > 100


def test_weight_says_when_the_chair_is_empty(cli):
    bcg, _ = simulate("bcg", duration=60)
    weight = np.where(np.arange(6000) // 2000 == 1, 2.0, 70.0)
    weight[4500:5000] = np.nan
    events = events_in({"bcg": bcg, "weight": weight})
    beats = times(events, "beat")
    assert not np.any((beats > 20) & (beats < 40))
    assert np.sum(beats > 43) == np.sum(times(events_in(bcg), "beat") > 43)
    assert [state for _, state in states(events)] == ["good", "no_signal", "good"]
    soundfile.write("chair.wav", np.c_[weight, bcg], 100, "DOUBLE")
    from_file = json_lines(cli("run", "bcg", "chair.wav", "--channel", "weight=0").stdout)
    assert times(from_file, "beat") == pytest.approx(beats, abs=1e-6)


def test_as_a_subgraph_the_weight_may_be_left_out():
    person = hw.Graph().add("p", hw.sources.Simulator(duration=20))
    assert len(collect(person.add("chair", "bcg", {"bcg": "p.bcg"}), "chair").of("beat")) > 20


def test_someone_walking_past_an_empty_chair():
    samples, t = np.random.default_rng(0).normal(0, 0.02, 9000), np.arange(50) / 100
    for step in range(14):
        samples[4000 + 55 * step :][:50] += np.exp(-t / 0.1) * np.sin(2 * np.pi * 7 * t)
    assert {event.type for event in events_in(samples)} == {"quality"}


@pytest.mark.parametrize(
    "distort", [lambda hum: np.clip(2200 * hum, -2048, 2047), lambda hum: 300 * hum + 90 * abs(hum)]
)
def test_distorted_hum_is_no_heart_and_hides_none(distort):
    t = np.arange(6144) / 102.4
    hum = np.sin(2 * np.pi * (50 * t + 0.05 * np.sin(t / 5)))
    noise = np.random.default_rng(0).standard_normal(len(t))
    assert {event.type for event in events_in(distort(hum) + noise, 102.4)} == {"quality"}
    bcg, truth = simulate("bcg", duration=60, bcg_rate=102.4)
    assert_finds(events_in(bcg + 3 * hum, 102.4), truth, "beat", 0.025)


def test_an_empty_chair_on_a_lossy_link_has_no_beats():
    noise = np.random.default_rng(1).standard_normal(400_000)
    noise[::1200] = np.nan
    assert {event.type for event in events_in(noise)} == {"gap", "quality"}
