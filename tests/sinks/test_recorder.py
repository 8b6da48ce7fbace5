"""The recorder and rotated files, and replaying what was stored."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader

import heartwire as hw
from heartwire.formats import mcap
from heartwire.sinks import Csv, Jsonl, Recorder
from heartwire.sources import Replay
from tests.engine.test_live import Ticks
from tests.helpers import collect, json_lines, signal_source

STORED = Path(__file__).parents[1] / "stored"


class EagerRecorder(Recorder):
    pace = 0.0


def record(chunks, sink=Recorder, live=False, **limits):
    graph = hw.Graph().add("x", signal_source(chunks, live=live))
    graph.add("recorder", sink(path="kept", **limits), {"bcg": "x"}).run()
    return sorted(Path("kept").iterdir())


def replay(path, **options):
    return collect(hw.Graph().add("in", Replay(path=path, **options)), "in")


def seconds(count, first=0):
    """With pauses, so that each is written by itself."""
    return [item for n in range(first, first + count) for item in (np.arange(100.0 * n, 100.0 * n + 100), 0.02)]


def gaps(kept):
    return [(gap.t, pytest.approx(gap["duration"]), gap["reason"]) for gap in kept.of("gap")]


def test_rotated_files_replay_as_one_stream_with_its_gaps():
    files = record([*seconds(5), hw.Gap(2.0, "packets lost"), *seconds(5, 7)], rotate_every=3)
    assert len(files) > 2
    kept = replay("kept")
    assert kept.samples().tolist() == [*range(500), *range(700, 1200)]
    assert gaps(kept) == [(5, 2, "packets lost")]
    with files[0].open("rb") as file:
        assert [channel.topic for channel in make_reader(file).get_summary().channels.values()] == ["bcg/samples"]


def test_a_start_between_two_samples_is_no_gap():
    record(seconds(3))
    kept = replay("kept", start=1.004)
    assert (kept.samples()[0], gaps(kept)) == (101, [])


def test_a_missing_file_is_a_gap_and_one_file_keeps_its_times():
    files = record(seconds(9), rotate_every=2)
    alone = replay(files[1])
    assert all(block.samples[0] == round(100 * block.t) for block in alone.blocks["in.signal"] if len(block.samples))
    files[1].unlink()
    assert gaps(replay("kept")) == [(alone.samples()[0] / 100, len(alone.samples()) / 100, "not recorded")]


def test_a_later_file_loops_without_waiting_for_the_ones_before():
    last = record(seconds(200)[::2], rotate_every=50)[-1]
    graph = hw.Graph().add("in", Replay(path=last, loop=True, speed=1000)).add("ticks", Ticks(), "in")
    assert [next(graph.events()).t // 50, next(each for each in graph.events() if each.type == "gap").t] == [3, 200]


def test_runs_follow_each_other_or_are_chosen():
    record(seconds(2))
    record(seconds(3, 10))
    assert gaps(kept := replay("kept")) == [(2, 0, "restart")]
    assert kept.samples().tolist() == [*range(200), *range(1000, 1300)]
    assert replay("kept", run=-1).samples().tolist() == list(range(1000, 1300))
    with pytest.raises(hw.InputError, match="holds 2"):
        replay("kept", run=3)


def test_the_cap_deletes_the_oldest_recordings_and_nothing_else():
    Path("kept").mkdir()
    Path("kept/mine.mcap").write_bytes(b"mine")
    noise = np.random.default_rng(0).random((60, 100))
    files = record([item for row in noise for item in (row, 0.01)], EagerRecorder, live=True, keep_mb=0.03)
    assert files[-1].read_bytes() == b"mine"
    assert 15_000 < sum(file.stat().st_size for file in files) < 30_000
    kept = replay("kept").samples()
    assert kept.tolist() == noise.ravel()[-len(kept) :].tolist()


def test_a_file_cut_or_damaged_anywhere_gives_only_true_samples():
    (file,) = record(seconds(4))
    whole, random, lengths = file.read_bytes(), np.random.default_rng(0), set()
    cut = [whole[:length] for length in range(0, len(whole), 13)]
    damaged = [whole[:at] + random.bytes(2) + whole[at + 2 :] for at in range(0, len(whole), 7)]
    for data in cut + damaged:
        file.write_bytes(data)
        try:
            ((part,),) = mcap.find_runs(file)
        except hw.InputError:
            continue
        blocks = list(part.blocks())
        assert all(list(block.samples - 100 * block.t) == list(range(len(block.samples))) for block in blocks)
        lengths.add(sum(len(block.samples) for block in blocks))
    assert {0, 400} < lengths


def test_a_newer_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(mcap, "VERSION", 2)
        record(seconds(1))
    with pytest.raises(hw.InputError, match=r"format version 2.*upgrade"):
        replay("kept")


def test_version_1_still_opens():
    shutil.copy(STORED / "recording-1.mcap", "old.mcap")
    kept = replay("old.mcap")
    assert kept.samples().tolist() == [*range(100), *range(300, 400)]
    assert gaps(kept) == [(1, 2, "packets lost")]
    assert kept.of("gap")[0]["time"] == "2026-01-01T00:00:01.000Z"


@pytest.mark.parametrize("sink", [Jsonl(path="out/beats.jsonl", rotate_every=3), Csv(path="out/a.csv", rotate_mb=1e-4)])
def test_event_files_rotate_and_a_later_run_adds_to_them(sink):
    for _ in range(2):
        hw.Graph().add("x", signal_source(seconds(10))).add("ticks", Ticks(), "x").add("out", sink, "ticks").run()
    texts = [file.read_text() for file in sorted(Path("out").iterdir())]
    assert len(texts) >= 4
    if isinstance(sink, Csv):
        assert all(text.startswith("type,t,") for text in texts)
        times = [float(line.split(",")[1]) for text in texts for line in text.splitlines()[1:]]
    else:
        times = [event["t"] for event in json_lines("".join(texts))]
    assert times == pytest.approx([n + 0.99 for n in range(10)] * 2)
