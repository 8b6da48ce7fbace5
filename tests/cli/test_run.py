import os
import pty
import resource
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.helpers import COMMAND, heartwire, json_lines, person, times, wait_until

CHAIN = """
[sources.mic]
type = "replay"
path = "../chest.wav"
[nodes.band]
type = "bandpass"
input = "mic"
low = 20
high = 200
[sinks.drop]
type = "null"
input = "band"
"""


@pytest.fixture
def chain(chest):
    Path("graphs").mkdir()
    Path("graphs/chain.toml").write_text(CHAIN)
    return "graphs/chain.toml"


def start(*arguments, **options):
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **{"stderr": subprocess.PIPE, "text": True, **options})


def has_output(path):
    return lambda: Path(path).exists() and Path(path).stat().st_size


def test_events_go_to_stdout_and_the_summary_to_stderr(cli, chest):
    result = cli("run", "pcg-classic", chest)
    events = json_lines(result.stdout)
    assert list(events[0]) == ["type", "t", "duration", "confidence"]
    assert [event["t"] for event in events] == sorted(event["t"] for event in events)
    assert "30.0 s of signal in" in result.stderr
    assert f"{len(times(events, 'S1'))} S1, " in result.stderr
    for options in (["--block-size", 7], ["--speed", 100]):
        assert cli("run", "pcg-classic", chest, *options).stdout == result.stdout
    assert cli("run", "pcg-classic", chest, "--set", "band.low=30").stdout != result.stdout
    assert times(json_lines(cli("run", "pcg-classic", chest, "--rate", 800).stdout), "S1")[-1] > 36


def test_channels(cli):
    soundfile.write("right.wav", np.c_[person()["pcg"], person()["ppg"]], 1000)
    soundfile.write("swapped.wav", np.c_[person()["ppg"], person()["pcg"]], 1000)
    expected = cli("run", "vtt-classic", "right.wav").stdout
    assert '"vtt"' in expected
    assert cli("run", "vtt-classic", "swapped.wav", "--channel", "pcg=1").stdout == expected


def test_a_graph_with_its_own_source(cli, chain):
    cli("run", chain, "--out", "band.wav", "--block-size", 100)
    assert soundfile.info("band.wav").frames == 30_000
    assert "write its output to .wav or .csv" in cli("run", chain, "--out", "a.jsonl", status=2).stderr
    soundfile.write("stereo.wav", np.c_[np.ones(9), np.zeros(9)], 1000)
    cli("run", chain, "--set", "mic.path=stereo.wav", "--channel", "mic=1", "--out", "second.wav")
    assert soundfile.read("second.wav")[0].tolist() == [0] * 9


def test_out_never_overwrites_unasked_and_never_the_input(cli, chest, chain):
    Path("a.jsonl").write_text("precious")
    assert "--overwrite" in cli("run", "pcg-classic", chest, "--out", "a.jsonl", status=2).stderr
    assert Path("a.jsonl").read_text() == "precious"
    assert not cli("run", "pcg-classic", chest, "--out", "a.jsonl", "--overwrite").stdout
    assert json_lines(Path("a.jsonl").read_text())
    assert "also used by" in cli("run", chain, "--out", chest, "--overwrite", status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["missing.wav"], "No such file"),
        (["empty.wav"], "empty.wav is empty"),
        (["text.wav"], "holds no table"),
        (["."], "heartwire batch"),
        ([], "needs a recording"),
        (["slow.wav"], "Nyquist"),
        (["chest.wav", "--set", "band.low"], "NAME.PARAM=VALUE"),
        (["chest.wav", "--set", "band.low=x"], "should be a valid number"),
        (["chest.wav", "--speed", "0"], "--speed"),
        (["chest.wav", "--speed", "nan"], "speed"),
        (["chest.wav", "--channel", "pcg=1"], "has 1 channel"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, chest, arguments, expected):
    Path("empty.wav").touch()
    Path("text.wav").write_text("not a recording")
    soundfile.write("slow.wav", np.zeros(100), 100)
    assert expected in cli("run", "pcg-classic", *arguments, "--out", "a.jsonl", status=2).stderr
    assert not list(Path().glob("a.jsonl*"))


def test_a_full_disk_exits_1_and_leaves_only_a_partial_file(chest):
    heartwire("run", "pcg-classic", chest)  # so that the limit does not hit numba's cache

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    result = heartwire("run", "pcg-classic", chest, "--out", "a.jsonl", status=1, preexec_fn=limit)
    assert "File too large" in result.stderr
    assert [path.name for path in Path().glob("a.jsonl*")] == ["a.jsonl.partial"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_drains_and_marks_the_rest_as_a_gap(number):
    soundfile.write("long.wav", np.tile(person()["pcg"], 100), 1000)
    with start("run", "pcg-classic", "long.wav", "--speed", 20, "--out", "a.jsonl") as process:
        wait_until(has_output("a.jsonl.partial"))
        process.send_signal(number)
        assert "stopped after" in process.communicate(timeout=60)[1]
    assert process.returncode == 0
    *events, gap = json_lines(Path("a.jsonl").read_text())
    assert (gap["reason"], gap["t"] + gap["duration"]) == ("stopped", pytest.approx(3000))
    assert gap["t"] - events[-1]["t"] < 1.5


def test_a_killed_run_leaves_no_file_that_looks_complete(chest):
    with start("run", "pcg-classic", chest, "--loop", "--out", "a.jsonl") as process:
        wait_until(has_output("a.jsonl.partial"))
        process.kill()
    assert not Path("a.jsonl").exists()


def test_a_reader_that_has_had_enough_ends_the_run_quietly(chest):
    with start("run", "pcg-classic", chest, "--loop", stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.wait(60) == 0
        assert "rror" not in process.stderr.read()


def test_a_terminal_gets_a_progress_bar_and_a_pipe_still_gets_the_events(cli, chest):
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    with start(
        "run", "pcg-classic", chest, "--speed", 12, stderr=theirs, stdout=subprocess.PIPE, env=environment
    ) as run:
        shown = b""
        while b"of signal in" not in shown:
            shown += os.read(ours, 4096)
        assert run.stdout.read() == cli("run", "pcg-classic", chest).stdout
    os.close(ours)
    os.close(theirs)
    assert b"chest.wav" in shown
    assert b"%" in shown


def test_input_keeps_what_the_graph_says_about_its_channels(cli):
    soundfile.write("a.wav", np.c_[np.zeros(9), np.full(9, 0.5)], 1000)
    Path("g.toml").write_text("""
        sources.s = { type = "replay", path = "a.wav", roles = ["ppg", "pcg"], rate = 250 }
        sinks.o = { type = "csv", input = ["s.pcg", "s.ppg"] }
    """)
    assert cli("run", "g.toml", "a.wav").stdout == cli("run", "g.toml").stdout
    Path("a.wav").rename("b.wav")
    other = cli("run", "g.toml", "b.wav")
    assert other.stdout.splitlines()[2] == "0.001,0.5,0.0"
    assert "not applied" in other.stderr


def test_sigterm_ends_a_live_run_whose_stdout_is_stuck():
    Path("g.toml").write_text("""
        sources.s = { type = "simulator", live = true, pcg_rate = 48000 }
        sinks.stuck = { type = "csv", input = "s.pcg" }
        sinks.file = { type = "wav", input = "s.pcg", path = "a.wav" }
    """)
    with start("run", "g.toml", stdout=subprocess.PIPE) as process:
        wait_until(lambda: Path("a.wav").exists() and Path("a.wav").stat().st_size > 200_000)
        process.terminate()
        assert process.wait(60) == 0
    assert soundfile.info("a.wav").duration > 0.5
