import os
import time
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
import soundfile

import heartwire as hw
from heartwire.sources import Replay
from tests.helpers import collect, times

X = np.random.default_rng(0).integers(-120, 120, (200_000, 2)) / 128


def replayed(path, **options):
    return collect(hw.Graph().add("in", Replay(path=path, **options)), "in")


@pytest.mark.parametrize(
    ("format", "subtype"),
    [
        *(("WAV", subtype) for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
        *(("FLAC", subtype) for subtype in ("PCM_16", "PCM_24")),
        ("WAVEX", "PCM_24"),
        ("RF64", "PCM_16"),
    ],
)
def test_formats_are_told_by_content(format, subtype):
    soundfile.write("\uc2ec\uc74c 1.raw", X[:, 0], 4000, subtype, format=format)
    kept = replayed("\uc2ec\uc74c 1.raw")
    assert np.array_equal(kept.samples(), X[:, 0])
    assert not kept.events


def test_stereo_gives_its_first_channel_and_says_so(caplog):
    soundfile.write("a.wav", X, 4000)
    assert np.array_equal(replayed("a.wav", channels={"pcg": 1}).samples(), X[:, 1])
    assert not caplog.text
    assert np.array_equal(replayed("a.wav", roles=["pcg"]).samples(), X[:, 0])
    assert "stereo: using its first channel" in caplog.text


@pytest.mark.parametrize("name", ["a.wav", "a.flac"])
def test_a_cut_off_file_gives_what_is_there_and_a_gap_for_the_rest(name, caplog):
    soundfile.write(name, X[:, 0], 4000)
    os.truncate(name, Path(name).stat().st_size * 6 // 10)
    kept = replayed(name)
    count = len(kept.samples())
    assert 114_000 < count <= 120_000
    assert np.array_equal(kept.samples(), X[:count, 0])
    (gap,) = kept.events
    assert (gap.t, gap["reason"]) == (count / 4000, "file cut off")
    assert gap.t + gap["duration"] == pytest.approx(50, abs=0.01)
    assert "of 50.00 s could be read" in caplog.text


@pytest.mark.parametrize("size", [b"\0" * 4, b"\xff" * 4])
def test_a_wav_whose_header_was_never_finished_is_read_whole(size):
    soundfile.write("a.wav", X[:, 0], 4000)
    data = bytearray(Path("a.wav").read_bytes())
    data[4:8] = data[40:44] = size
    Path("a.wav").write_bytes(data)
    kept = replayed("a.wav")
    assert np.array_equal(kept.samples(), X[:, 0])
    assert not kept.events


@pytest.mark.parametrize("name", ["a.wav", "a.flac"])
def test_damaged_files_give_a_result_or_a_plain_error_and_leak_nothing(name):
    soundfile.write(name, X[:3000], 4000)
    whole, random = Path(name).read_bytes(), np.random.default_rng(0)
    descriptors, outcomes = len(list(Path("/dev/fd").iterdir())), set()
    for _ in range(150):
        data = bytearray(whole[: int(np.exp(random.uniform(0, 11)))])
        data[random.integers(min(len(data), 60))] = random.integers(256)
        Path(name).write_bytes(data)
        try:
            outcomes.add(type(replayed(name)).__name__)
        except hw.InputError:
            outcomes.add("refused")
    assert outcomes == {"Kept", "refused"}
    assert len(list(Path("/dev/fd").iterdir())) <= descriptors


def test_speed_holds_the_replay_back():
    soundfile.write("a.wav", X[:8000, 0], 4000)
    began = time.monotonic()
    kept = replayed("a.wav", speed=5)
    assert time.monotonic() - began >= 0.39
    assert np.array_equal(kept.samples(), X[:8000, 0])


def test_loop_repeats_with_rising_time_and_a_gap_at_each_seam(chest):
    graph = hw.Graph.load("pcg-classic")
    once = list(graph.replay(chest).events())
    looped = list(islice(graph.replay(chest, loop=True).events(), 2 * len(once) + 2))
    assert times(looped, "gap").tolist() == [30, 60]
    assert times(looped, "S1") == pytest.approx(np.r_[times(once, "S1"), times(once, "S1") + 30])


def test_looping_a_file_without_samples_ends(caplog):
    soundfile.write("a.wav", np.empty(0), 4000)
    assert not replayed("a.wav", loop=True).events
    assert "holds no samples" in caplog.text
