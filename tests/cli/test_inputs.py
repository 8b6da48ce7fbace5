"""Parts of files, pipes, growing files and `info`, through the command line."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

import heartwire as hw
from tests.formats.writers import rows, write_acq, write_lines
from tests.helpers import COMMAND, json_lines, person, signal_source, times
from tests.rigs.run import Run

SOUND = np.rint(person()["pcg"] * 32768) / 32768
TABLE = ["sec,PCG", *rows(SOUND[:, None], ",", np.arange(len(SOUND)) / 1000, digits="")]


def events_in(samples):
    return list(hw.Graph.load("pcg").replay(samples, rate=1000).events())


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.csv", "a.npy", "kept"])
def test_a_part_keeps_its_times(name, cli):
    soundfile.write("a.wav", SOUND, 1000)
    soundfile.write("a.flac", SOUND, 1000)
    write_lines("a.csv", TABLE)
    np.save("a.npy", SOUND)
    hw.Graph().add("pcg", signal_source([SOUND], 1000)).add("r", hw.sinks.Recorder(path="kept"), "pcg").run()
    given = [name, "--rate", 1000] if name == "a.npy" else [name]
    result = cli("run", "pcg", *given, "--start", 10.5, "--end", 22)
    assert result.stderr.splitlines()[-1].startswith("11.5 s of signal")
    expected = [(event.type, pytest.approx(event.t + 10.5, abs=1e-6)) for event in events_in(SOUND[10_500:22_000])]
    assert [(event["type"], event["t"]) for event in json_lines(result.stdout)] == expected
    assert "ends at 30 s, before the start at 31 s" in cli("run", "pcg", *given, "--start", 31, status=2).stderr


def test_a_part_of_a_signal_is_written_from_its_start(chest):
    graph = hw.Graph().add("in", hw.sources.Replay(path=chest, start=2, end=3))
    graph.add("csv", hw.sinks.Csv(path="a.csv"), "in").add("wav", hw.sinks.Wav(path="a.wav"), "in").run()
    assert np.loadtxt("a.csv", delimiter=",", skiprows=1)[[0, -1], 0].tolist() == [2, 2.999]
    assert list(soundfile.read("a.wav")[0]) == list(soundfile.read(chest)[0][2000:3000])


@pytest.mark.parametrize("form", ["text", "wav", "raw", "flac"])
def test_standard_input(form):
    soundfile.write("a", SOUND, 1000, "PCM_16", format="FLAC" if form == "flac" else "WAV")
    data = "\n".join(TABLE).encode() if form == "text" else Path("a").read_bytes()[44 * (form == "raw") :]
    data = data[:40] + bytes(4) + data[44:] if form == "wav" else data
    command = [*COMMAND, "run", "pcg", "-", *["--rate", "1000"] * (form == "raw")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        run.stdin.write(data)
        run.stdin.flush()
        early = [] if form == "flac" else [run.stdout.readline() for _ in range(50)]  # while the pipe is still open
        run.stdin.close()
        events = json_lines(b"".join([*early, *run.stdout]))
    assert run.returncode == 0
    assert times(events, "S1") == pytest.approx(times(events_in(SOUND), "S1"), abs=1e-6)


def test_follow_waits_for_more_and_gives_what_the_whole_file_would():
    text = "\n".join(TABLE) + "\n"
    Path("a.csv").write_text(text[:5])
    with Run("pcg", "a.csv", "--follow") as run, Path("a.csv").open("a", buffering=1) as file:
        file.write(text[5 : len(text) // 2])
        file.flush()
        run.until(lambda: len(run.events("S1")) > 12)
        file.write(text[len(text) // 2 :])
        run.until(lambda: run.events("S1")[-1]["t"] > 27)
        assert times(run.stop().events(), "S1") == pytest.approx(times(events_in(SOUND), "S1"), abs=1e-6)


def test_info(cli):
    write_acq("a.acq", [(b"PPG100C", 4, SOUND[:500]), (b"Mic\x1b[2J", 1, SOUND[:2000])], 1000, [(500, b"Segment 2")])
    assert json.loads(cli("info", "a.acq", "--json").stdout) == {
        "format": "BIOPAC .acq",
        "seconds": 2,
        "gaps": 1,
        "channels": [
            {"name": "PPG100C", "unit": "Volts", "rate": 250, "samples": 500, "role": "ppg"},
            {"name": "Mic\x1b[2J", "unit": "Volts", "rate": 1000, "samples": 2000, "role": "pcg"},
        ],
        "markers": [{"t": 0.5, "text": "Segment 2", "kind": None, "channel": None}],
    }
    assert '"Mic\\u001b[2J"' in cli("info", "a.acq").stdout


def test_a_named_weight_channel_is_used(cli):
    write_lines("a.csv", ["fs=1000", "Weight (kg),BCG", *rows(np.c_[np.arange(30_000) < 15_000, person()["bcg"]] * 70)])
    assert 13 < times(json_lines(cli("run", "bcg", "a.csv").stdout), "beat")[-1] < 15


def test_batch_tells_exports_from_the_notes_beside_them(cli):
    Path("in").mkdir()
    write_lines("in/a.txt", TABLE)
    write_lines("in/index.csv", ["id,age", "a,31", "b,45"])
    write_lines("in/a.events.csv", ["onset_s,label", *(f"{n / 2},S1" for n in range(60))])
    assert "leaving out" in cli("batch", "pcg", "in", "--out", "out", "--jobs", 1).stderr
    assert [path.name for path in Path("out").glob("*.jsonl")] == ["a.jsonl"]
