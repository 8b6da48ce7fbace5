"""The murmur events of the graph pcg, on simulated hearts."""

import numpy as np
import pytest

import heartwire as hw
from tests.helpers import simulate


def murmurs(samples):
    return [event for event in hw.Graph.load("pcg").replay(samples, rate=2000).events() if event.type == "murmur"]


def heart(murmur=None, duration=15, **options):
    return simulate("pcg", duration=duration, murmur=murmur, noise=0.02, **options)[0]


@pytest.mark.parametrize("bpm", [55, 110])
@pytest.mark.parametrize("timing", [None, "systolic", "diastolic"])
def test_a_murmur_is_heard_with_its_timing_at_any_gain(timing, bpm):
    samples = heart(timing, bpm=bpm)
    *running, closing = murmurs(samples)
    assert (closing["probability"] > 0.5, closing["timing"]) == (timing is not None, timing)
    assert [event["cycles"] for event in running] == list(range(5, closing["cycles"] + 1, 5))
    assert closing.t == pytest.approx(15, abs=0.01)
    assert murmurs(1e-4 * samples)[-1]["probability"] == pytest.approx(closing["probability"], abs=0.01)


def test_each_stretch_is_judged_and_closed_by_itself():
    noise, gap = np.random.default_rng(0).normal(size=20_000), [np.nan] * 2000
    events = murmurs(np.concatenate([heart("systolic"), gap, heart(duration=2), gap, noise, gap, heart()]))
    closing = [event for event in events if min(abs(event.t - end) for end in (15, 18, 29, 45)) < 0.01]
    assert [event["timing"] for event in closing] == ["systolic", None, None, None]
    assert [event["probability"] is None for event in closing] == [False, True, True, False]


def test_a_verdict_outlasts_silence_but_is_not_passed_on_to_the_next_person():
    first = np.r_[heart("systolic", duration=30), np.zeros(70 * 2000)]
    assert murmurs(np.r_[first, heart(duration=2.5)])[-1]["timing"] == "systolic"
    assert murmurs(np.r_[first, heart(duration=10)])[-1]["probability"] < 0.5


def test_the_verdict_is_on_the_whole_stretch_and_not_on_its_end():
    assert murmurs(np.r_[heart("systolic", duration=400), heart(duration=60)])[-1]["timing"] == "systolic"
