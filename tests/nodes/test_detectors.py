import numpy as np
import pytest
from scipy import signal

import heartwire as hw
from heartwire import nodes
from heartwire.nodes.peaks import find_peaks
from tests.helpers import times


def spikes(heights, seconds=10):
    samples = np.zeros(100 * seconds)
    for t, height in heights.items():
        samples[round(100 * t)] = height
    return samples


def sounds(onsets):
    return [hw.Event("sound", t, duration=0.08, confidence=0.9) for t in onsets]


def beats(onsets):
    return [hw.Event("beat", t) for t in onsets]


@pytest.mark.parametrize("distance", [1, 2, 9, 40])
def test_find_peaks_agrees_with_scipy(distance):
    x = np.random.default_rng(distance).standard_normal(3000)
    assert find_peaks(x, distance).tolist() == signal.find_peaks(x, height=0, distance=distance)[0].tolist()


def test_two_thresholds_meet_between_beats_and_side_lobes():
    x = spikes({0.5: 1.0, 1.0: 0.5, 1.5: 0.7, 2.0: 0.45, 2.5: 0.9, 5.5: 0.3, 6.0: 0.13, 6.5: 0.25})
    found = hw.apply(nodes.TwoThreshold(), x, rate=100)
    assert [(e.t, e["interval"]) for e in found] == [(0.5, None), (1.5, 1), (2.5, 1), (5.5, None), (6.5, 1)]


def test_refractory_time_reaches_across_windows():
    x = spikes({4.9: 0.9, 5.1: 1.0})
    assert times(hw.apply(nodes.TwoThreshold(), x, rate=100), "beat").tolist() == [5.1]
    assert times(hw.apply(nodes.TwoThreshold(refractory=0), x, rate=100), "beat").tolist() == [4.9, 5.1]


def test_no_interval_spans_a_gap():
    x = spikes(dict.fromkeys(np.arange(0.5, 14), 1.0), seconds=14)
    x[700] = np.nan
    found = [event for event in hw.apply(nodes.TwoThreshold(), x, rate=100) if event.type == "beat"]
    assert [event.t for event in found if event["interval"] is None] == pytest.approx([0.5, 7.5])


def test_mean_threshold_is_the_mean_plus_the_offset():
    envelope = np.tile(np.r_[np.zeros(20), np.full(20, 0.1), np.zeros(20), np.full(10, 0.03), np.zeros(30)], 6)
    onsets = times(hw.apply(nodes.MeanThreshold(), envelope, rate=100), "sound")  # the mean is 0.023
    assert onsets == pytest.approx(np.arange(6) + 0.2)
    assert len(hw.apply(nodes.MeanThreshold(offset=0.005), envelope, rate=100)) == 12


def test_histogram_threshold_splits_where_the_variance_between_classes_is_largest():
    x = np.random.default_rng(0).exponential(size=300) ** 2
    steps = np.rint((x - x.min()) / np.ptp(x) * 255)

    def between(level):
        low, high = steps[steps <= level], steps[steps > level]
        return len(low) * len(high) * (low.mean() - high.mean()) ** 2

    assert np.array_equal(x > nodes.HistogramThreshold().threshold(x), steps > max(range(255), key=between))


def test_onsets_keep_their_spacing_and_have_the_delay_removed():
    envelope = np.zeros(500)
    for start, stop in [(100, 115), (118, 122), (140, 155), (160, 170), (240, 260), (350, 370)]:
        envelope[start:stop] = 1
    found = hw.apply(nodes.HistogramThreshold(), hw.Signal(envelope, 100, delay=0.1))
    assert [event.t for event in found] == pytest.approx([0.9, 1.3, 1.55, 2.3, 3.4])
    assert found[0]["duration"] == pytest.approx(0.15)


S1 = 0.3 + 0.9 * np.arange(20)
S2 = S1 + 0.3


@pytest.mark.parametrize("first", [0, 1])
def test_systole_is_the_shorter_interval(first):
    labelled = hw.apply(nodes.IntervalLabels(), sounds(np.r_[S1[first:], S2]))
    assert times(labelled, "S1") == pytest.approx(S1[first:])
    assert times(labelled, "S2") == pytest.approx(S2)


def test_missed_and_misplaced_sounds_are_corrected_and_marked():
    heard = sounds(np.r_[np.delete(S1, [5, 12]), np.delete(S2, [8, 12, 15]), S2[15] + 0.2, S2[2] + 0.3])
    labelled = hw.apply(nodes.IntervalLabels(), heard)
    assert times(labelled, "S1") == pytest.approx(S1, abs=0.01)
    assert times(labelled, "S2") == pytest.approx(S2, abs=0.01)
    inferred = [event.t for event in labelled if event["confidence"] == 0]
    assert inferred == pytest.approx([S1[5], S2[8], S1[12], S2[12], S2[15]], abs=0.01)
    assert len(hw.apply(nodes.IntervalLabels(correct=False), heard)) == 35


def test_a_long_silence_is_not_filled_in():
    labelled = hw.apply(nodes.IntervalLabels(), sounds(np.r_[S1[:8], S2[:8], S1[12:], S2[12:]]))
    assert len(labelled) == 32


def test_systolic_peak_ignores_the_dicrotic_wave():
    phase = np.arange(1000) / 100 % 1
    wave = np.exp(-(((phase - 0.3) / 0.05) ** 2)) + 0.5 * np.exp(-(((phase - 0.55) / 0.05) ** 2))
    assert times(hw.apply(nodes.SystolicPeak(), wave, rate=100), "pulse") == pytest.approx(np.arange(10) + 0.3)


def test_systolic_peak_is_not_masked_by_a_ripple_just_before_it():
    phase = np.arange(1000) / 100 % 1
    wave = 0.5 * np.exp(-(((phase - 0.3) / 0.03) ** 2)) + np.exp(-(((phase - 0.5) / 0.03) ** 2))
    assert times(hw.apply(nodes.SystolicPeak(), wave, rate=100), "pulse") == pytest.approx(np.arange(10) + 0.5)


def test_vtt_windows_are_the_papers():
    onsets = [0.49, 0.5, 0.979, 0.98, 1.02, 1.021, 1.75, 2.0]
    labelled = hw.apply(nodes.VttLabels(), sounds(onsets), [hw.Event("pulse", t) for t in (1, 2)])
    assert times(labelled, "S1").tolist() == [0.5, 0.979, 1.75]
    assert times(labelled, "S2").tolist() == [0.98, 1.02, 2.0]
    assert [event["seconds"] for event in labelled if event.type == "vtt"] == [0.5, 0.25]


def test_heart_rate_is_not_moved_by_a_missed_or_an_added_beat():
    rates = hw.apply(nodes.HeartRate(), beats(np.r_[np.delete(0.8 * np.arange(60), 20), 32.4]))
    assert len(rates) > 50
    assert rates[0].t == pytest.approx(4)
    assert [event["bpm"] for event in rates] == pytest.approx([75] * len(rates))


def test_heart_rate_is_the_mean_of_an_irregular_rhythm():
    rates = hw.apply(nodes.HeartRate(window=10.01), beats(np.cumsum([0.6, 0.6, 0.8] * 20)))
    assert rates[-1]["bpm"] == pytest.approx(90)


@pytest.mark.parametrize(
    "events",
    [
        beats([1, 2, 3]),
        beats(np.cumsum([0.8, 5.0] * 20)),
        beats(np.arange(100) * 0.1),
        [hw.Event("S1", t, confidence=t % 2) for t in range(30)],
        [hw.Event("beat", t, interval=None) for t in range(30)],
    ],
    ids=["too few", "scattered", "too fast", "half inferred", "no intervals"],
)
def test_no_heart_rate_is_invented(events):
    assert hw.apply(nodes.HeartRate(), events) == []
