import numpy as np
import pytest

import heartwire as hw
from heartwire.nodes import S2Split, SteadySounds
from tests.helpers import lateness, times

CLOSURES = np.arange(0.6, 5.5, 0.8)


def ring(t, pitch, decay=0.01):
    return np.exp(-t.clip(0) / decay) * np.sin(2 * np.pi * pitch * t.clip(0))


def tone(t, pitch, width=0.007):
    return np.exp(-0.5 * (t / width) ** 2) * np.cos(2 * np.pi * pitch * t)


def snap(t, pitch):
    return ring(t, pitch) + 0.3 * ring(t, 1400, 0.003)


def heart(rate=2000, valve=ring, p2=None, s3=None, noise=0.1):
    """`p2` and `s3` are seconds after A2, and may be given for each beat."""
    t = np.arange(6 * rate) / rate
    samples = np.zeros(len(t))
    for at, p2_delay, s3_delay in np.broadcast(CLOSURES, p2, s3):
        samples += tone(t - at + 0.3, 60, 0.014) + valve(t - at, 140)
        if p2_delay:
            samples += 0.5 * valve(t - at - p2_delay, 105)
        if s3_delay:
            samples += 0.6 * tone(t - at - s3_delay, 40, 0.015)
    return samples + noise * samples.std() * np.random.default_rng(0).standard_normal(len(t))


def run(samples, rate=2000):
    events = [e for e in hw.Graph.load("pcg-split").replay({"pcg": samples}, rate=rate).events() if e.t < 5.6]
    return [[event for event in events if event.type == name] for name in ("s2_split", "gallop")]


def sounds_at(**onsets):
    return [hw.Event(name, t, duration=0.05, confidence=0.9) for name, each in onsets.items() for t in each]


def read(samples, onsets=CLOSURES):
    return list(hw.apply(S2Split(), hw.Signal(samples, 2000), sounds_at(S2=onsets)))


def field(events, name):
    return [event[name] for event in events]


@pytest.mark.parametrize(
    ("rate", "valve", "p2", "band"),
    [
        (2000, ring, 0.03, [250, 500]),
        (2000, tone, 0.02, [15, 350]),
        (4000, tone, -0.08, [15, 350]),
        (8000, snap, -0.025, [1000, 2000]),
        (44100, snap, 0.06, [1000, 2000]),
    ],
)
def test_a_split_is_measured_in_the_highest_band_that_shows_it(rate, valve, p2, band):
    splits, gallops = run(heart(rate, valve, p2), rate)
    assert field(splits, "t") == pytest.approx(CLOSURES, abs=0.12)
    assert field(splits, "seconds") == pytest.approx([abs(p2)] * len(CLOSURES), abs=0.003)
    assert set(field(splits, "paradoxical")) == {p2 < 0}
    assert field(splits, "band").count(band) >= len(CLOSURES) - 2
    assert not gallops


def test_each_beat_has_its_own_split():
    delays = [0, 0.025, 0.04, 0.06, 0.04, 0.025, 0]
    assert field(read(heart(p2=delays)), "seconds") == pytest.approx(delays, abs=0.003)


@pytest.mark.parametrize("p2", [None, 0.04])
def test_a_gallop_is_no_split_and_hides_none(p2):
    splits, gallops = run(heart(p2=p2, s3=0.15))
    assert field(splits, "seconds") == pytest.approx([p2 or 0] * len(CLOSURES), abs=0.003)
    assert field(gallops, "seconds") == pytest.approx([0.15] * len(CLOSURES), abs=0.01)


def test_one_thud_is_no_gallop():
    assert {event.type for event in read(heart(s3=[0, 0, 0, 0.15, 0, 0, 0]))} == {"s2_split"}


@pytest.mark.parametrize("error", [-0.07, 0.04, 0.14])
def test_the_onset_may_be_off_or_at_the_s3(error):
    events = read(heart(p2=0.04, s3=0.16), CLOSURES + error)
    assert field(events, "seconds") == pytest.approx([0.04, 0.16] * len(CLOSURES), abs=0.01)
    assert times(events, "s2_split") == pytest.approx(CLOSURES, abs=0.08)


@pytest.mark.parametrize("samples", [heart(p2=0.04, noise=5), np.zeros(12000)], ids=["drowned", "silent"])
def test_it_says_when_it_cannot_tell(samples):
    events = read(samples)
    assert [(e.type, e["seconds"], e["paradoxical"], e["band"]) for e in events] == [("s2_split", None, None, None)] * 7


def test_a_crackle_is_no_valve():
    t = np.arange(12000) / 2000
    crackles = sum(0.3 * tone(t - at - 0.05, 600, 0.002) for at in CLOSURES)
    assert set(field(read(heart() + crackles), "seconds")) == {0}


def test_a_steady_rhythm_mends_the_sounds_and_no_other_does():
    misread = sounds_at(S1=CLOSURES[2:4], S2=CLOSURES[2:4] + 0.15)
    mended = hw.apply(SteadySounds(), misread, sounds_at(sound=[*CLOSURES, *CLOSURES - 0.3, *CLOSURES + 0.15]))
    assert times(mended, "S1") == pytest.approx(CLOSURES - 0.3)
    assert times(mended, "S2") == pytest.approx(CLOSURES)
    ticking = hw.apply(SteadySounds(), misread, sounds_at(sound=np.arange(0.2, 6, 0.4)))
    assert times(ticking, "S2") == pytest.approx(CLOSURES[2:4] + 0.15)


def test_events_come_within_the_declared_latency():
    declared = max(step.outputs[""].latency for step in hw.Graph.load("pcg-split")._plan().nodes)
    late = [
        seconds
        for event, seconds in lateness("pcg-split", np.tile(heart()[:11200], 3), 2000)
        if event.type == "s2_split"
    ]
    assert len(late) > 5
    assert max(late) <= declared + 0.1


def test_a_low_rate_is_refused():
    with pytest.raises(hw.GraphError, match="500 Hz or more"):
        run(np.zeros(1000), 250)
