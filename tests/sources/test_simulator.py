import numpy as np
import pytest
from scipy import signal

from tests.helpers import simulate, times


def rms(samples, starts, since, until, rate=2000):
    return np.sqrt(np.mean([np.mean(samples[int((t + since) * rate) : int((t + until) * rate)] ** 2) for t in starts]))


def test_true_events_are_where_the_waves_are():
    options = {"duration": 20, "noise": 0, "breathing": 0, "bcg_rate": 1000, "ppg_rate": 1000}
    bcg, ppg, pcg, truth = simulate("bcg", "ppg", "pcg", **options)
    for samples, kind in [(bcg, "beat"), (ppg, "pulse")]:
        assert signal.find_peaks(samples, height=0.7)[0] / 1000 == pytest.approx(times(truth, kind), abs=0.002)
    for kind in ("S1", "S2"):
        assert rms(pcg, times(truth, kind)[:-1], -0.1, 0) == 0
        assert rms(pcg, times(truth, kind)[:-1], 0, 0.02) > 0.1


def test_the_seed_decides_and_the_block_size_does_not():
    *whole, truth = simulate("pcg", "bcg", duration=9.5, bcg_rate=102.4, motion=[[3, 5]])
    *cut, same_truth = simulate("pcg", "bcg", duration=9.5, bcg_rate=102.4, motion=[[3, 5]], block_size=7)
    assert [len(samples) for samples in whole] == [19_000, 973]
    assert all(map(np.array_equal, whole, cut))
    assert truth == same_truth != simulate(duration=9.5, motion=[[3, 5]], seed=1)[0]


def test_rate_changes_and_irregular_rhythm():
    beats = times(simulate(duration=90, bpm=50, bpm_changes=[[30, 50], [40, 150]])[0], "beat")
    assert 60 / np.diff(beats[beats < 30]).mean() == pytest.approx(50, rel=0.02)
    assert 60 / np.diff(beats[beats > 41]).mean() == pytest.approx(150, rel=0.02)
    intervals = np.diff(times(simulate(duration=400, irregularity=0.2)[0], "beat"))
    assert intervals.std() / intervals.mean() == pytest.approx(0.2, abs=0.03)


def test_breathing_moves_the_baseline():
    bcg, _ = simulate("bcg", duration=60, breathing=12)
    assert np.abs(np.fft.rfft(bcg)).argmax() == 12


def test_motion_and_an_empty_chair():
    bcg, weight, truth = simulate("bcg", "weight", duration=40, motion=[[5, 10]], empty=[[20, 30]])
    states = [(event.t, event["state"]) for event in truth if event.type == "quality"]
    assert states == [(0, "good"), (5, "motion"), (10, "good"), (20, "no_signal"), (30, "good")]
    assert bcg[500:1000].std() > 3 * bcg[1000:2000].std()
    assert bcg[2100:2950].std() == pytest.approx(0.02, rel=0.1)
    assert weight[[15, 25]] == pytest.approx([70, 0], abs=0.1)
    assert not any(20.5 < t < 30 for t in times(truth, "beat"))


@pytest.mark.parametrize(("murmur", "expected"), [("systolic", [True, False]), ("diastolic", [False, True])])
def test_murmur(murmur, expected):
    pcg, truth = simulate("pcg", duration=10, noise=0, murmur=murmur)
    assert [rms(pcg, times(truth, kind)[:-1], 0.15, 0.25) > 0.05 for kind in ("S1", "S2")] == expected


@pytest.mark.parametrize("split", [0.09, -0.09])
def test_split_s2(split):
    pcg, truth = simulate("pcg", duration=10, noise=0, split=split)
    first, second = (rms(pcg, times(truth, "S2")[:-1], at, at + 0.06) for at in (0, 0.09))
    assert min(first, second) > 0.1
    assert {(e["seconds"], e["paradoxical"]) for e in truth if e.type == "s2_split"} == {(0.09, second > first)}


def test_a_run_shorter_than_a_beat():
    assert len(simulate("pcg", duration=0.05)[0]) == 100
