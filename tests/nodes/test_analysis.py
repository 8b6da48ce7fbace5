import numpy as np
import pytest

import heartwire as hw
from heartwire import nodes


def beats(intervals):
    return [hw.Event("beat", t, interval=interval) for t, interval in zip(np.cumsum(intervals), intervals, strict=True)]


def test_hrv_leaves_out_an_ectopic_beat_and_says_how_much_was_usable():
    intervals = np.tile([0.98, 1.02], 40)
    intervals[50:52] = 0.6, 1.4
    last = hw.apply(nodes.Hrv(), beats(intervals))[-1]
    assert (last["rmssd"], last["sdnn"]) == pytest.approx((0.04, 0.02), rel=0.02)
    assert last["usable"] == pytest.approx(57.5 / 60, abs=0.015)


def test_hrv_is_silent_without_enough_clean_intervals():
    events = [hw.Event("beat", t, interval=1.0 if t % 4 == 0 else None) for t in range(200)]
    assert hw.apply(nodes.Hrv(), events) == []


@pytest.mark.parametrize("bpm", [8, 17, 30])
def test_breathing_is_not_doubled_by_a_strong_second_harmonic(bpm):
    phase = 2 * np.pi * bpm / 60 * np.arange(400) / 5
    rates = hw.apply(nodes.BreathingRate(), np.sin(phase) + 1.5 * np.sin(2 * phase), beats([0.7] * 110), rate=5)
    assert len(rates) > 5
    assert [event["bpm"] for event in rates] == pytest.approx([bpm] * len(rates), rel=0.02)
