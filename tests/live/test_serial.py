"""The serial source through the command line, on a pseudo-terminal."""

import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest

import heartwire as hw
from heartwire.formats.devices.tinyos import oscilloscope_frame
from tests.helpers import COMMAND, collect
from tests.rigs.chair import resources

GRAPH = """
[sources.chair]
type = "serial"
port = "chair"
{}

[nodes.beats]
type = "{}"
input = "chair.{}"

[sinks.out]
type = "jsonl"
input = "beats"
status_every = 0.1

[sinks.recorder]
type = "recorder"
input = "chair.{}"
path = "recordings"
"""
MOTE = 'format = "tinyos2"\nrate = 102.4\nchannels.bcg = 1'


def graph(settings=MOTE, role="bcg"):
    return GRAPH.format(settings, role, role, role)


def recorded(role="bcg"):
    return collect(hw.Graph().add("in", hw.sources.Replay(path=Path("recordings"), roles=[role])), "in")


def ramp(count):
    return oscilloscope_frame(1, 10, count, [(10 * count + i) % 4000 for i in range(10)])


def settle(run):
    """Wait until what was sent has been taken in."""
    seen = len(run.events("status"))

    def stands_still():
        sources = [source for status in run.events("status")[seen:] for source in status["sources"].values()]
        reached = [port["t"] for source in sources for port in source["ports"].values()]
        return len(reached) > 4 and 0 < reached[-4] == reached[-1]

    run.until(stands_still)


def test_a_hundred_unpluggings_leak_nothing(start, line):
    run = start(graph())
    run.until(lambda: "disconnected" in run.states())
    assert "chair is not there; `heartwire devices`" in run.events("source")[-1]["reason"]
    for turn in range(1, 101):
        line.plug().play(map(ramp, range(10_000)), every=0.02)
        run.until(lambda: run.states().count("streaming") == turn)  # noqa: B023
        if turn == 10:
            early = resources(run)
        late = resources(run)
        line.unplug()
        run.until(lambda: run.states()[-1] == "disconnected")
    assert (late["descriptors"], late["threads"]) <= (early["descriptors"], early["threads"])
    assert late["MB"] < early["MB"] + 10
    assert len(run.stop().events("gap")) == 100


def test_corruption_becomes_gaps_and_never_a_wrong_sample(start, line):
    run = start(graph())
    line.plug().wait_for_reader(run)
    random = np.random.default_rng(0)
    data = np.frombuffer(b"".join(ramp(count) for count in range(65_000, 66_000)), np.uint8).copy()
    hit = np.flatnonzero(random.random(len(data) - 100) < 0.01) + 50
    data[hit] ^= random.integers(1, 256, len(hit), np.uint8)
    line.send(data.tobytes())
    settle(run)
    assert run.stop().events("status")[-1]["sources"]["chair"]["damaged"] > 250
    kept = recorded()
    for block in kept.blocks["in.bcg"]:  # also across the counter's wrap-around
        assert list(block.samples) == [(650_000 + round(block.t * 102.4) + i) % 4000 for i in range(len(block.samples))]
    assert {gap["reason"] for gap in kept.of("gap")} == {"packets lost"}
    assert len(kept.samples()) + round(102.4 * sum(gap["duration"] for gap in kept.of("gap"))) == 10_000
    assert len(kept.samples()) > 6000


def test_silence_a_reboot_and_a_wrong_rate_are_reported(start, line, cli):
    run = start(graph(f"{MOTE}\ntimeout = 1"))
    line.plug().wait_for_reader(run)
    line.send(b"".join(map(ramp, [500, 501, 501, 502, 0, 1])))
    run.until(lambda: run.states()[-3:] == ["streaming", "silent", "disconnected"])
    assert run.events("source")[-1]["reason"] == "the device sends nothing"
    line.play(map(ramp, range(10_000)), every=10 / 80)
    run.until(lambda: run.states()[-1] == "wrong_rate")
    seen = len(run.events("status"))
    run.until(lambda: len(run.events("status")) > seen)
    assert run.events("status")[-1]["sources"]["chair"]["ports"]["bcg"]["measured_rate"] == pytest.approx(80, rel=0.1)
    assert "but its rate is set to 102.4 Hz" in run.log()
    gaps = run.stop().events("gap")
    assert (gaps[0]["t"], gaps[0]["reason"]) == (pytest.approx(30 / 102.4), "device restarted")
    assert gaps[1]["reason"] == "no data"
    cli("report", "bcg", "recordings", "--out", "report.html")
    assert "but its rate is set to 102.4 Hz" in Path("report.html").read_text(encoding="utf-8")


FRAME = 'frame = { sync = "AA 55", fields = ["counter:u8", "bcg:i16*2", "weight:u8"], checksum = "sum" }'
WAVE = np.rint(1000 * np.sin(np.arange(3200) / 9)).astype(int).tolist()


def binary_frame(count):
    body = struct.pack("<BBBhhB", 0xAA, 0x55, count % 256, *WAVE[2 * count :][:2], 70)
    return body + bytes([sum(body) % 256])


@pytest.mark.parametrize(
    ("settings", "role", "data", "expected"),
    [
        ('format = "text"', "bcg", b"23\r\n" + b"".join(b"HX711 reading: %d\r\n" % value for value in WAVE), WAVE),
        (f'format = "binary"\n{FRAME}', "bcg", b"\xaa\x55" + b"".join(map(binary_frame, range(1600))), WAVE),
        ('format = "pcm16"\nscale.pcg = 32768', "pcg", b"\x07" + struct.pack("<3200h", *WAVE), WAVE[160:2880]),
    ],
    ids=["text", "binary", "pcm16"],
)
def test_other_formats(start, line, settings, role, data, expected):
    run = start(graph(f"{settings}\nrate = 8000", role))
    line.plug().wait_for_reader(run)
    line.send(data)
    run.until(lambda: "streaming" in run.states())
    settle(run)
    run.stop()
    assert recorded(role).samples().tolist() == expected


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"512\r\n", "nothing in the format tinyos2; check format and baud = 115200"),
        (oscilloscope_frame(7, 10, 0, [0] * 10), "has only the channels [7]"),
        (oscilloscope_frame(1, 256, 0, [0] * 10), "samples bcg at 4 Hz, not 102.4"),
    ],
    ids=["format", "mote", "rate"],
)
def test_a_wrong_setting_is_named(line, data, expected):
    chair = hw.sources.Serial(port="chair", format="tinyos2", rate=102.4, channels={"bcg": 1}, timeout=0.2)
    line.plug().play([data] * 1000, every=0.02)
    events = hw.Graph().add("chair", chair).add("beats", "bcg", "chair").events()
    assert expected in next(event for event in events if event.get("state") == "disconnected")["reason"]
    events.close()


@pytest.mark.parametrize(
    ("frames", "state", "expected"),
    [
        ([(3, 10), (2, 100)], "silent", "has only the channels [2, 3]"),
        ([(1, 10), (2, 256)], "streaming", "samples weight at 4 Hz"),
    ],
)
def test_only_a_port_that_is_needed_sets_the_state(start, line, frames, state, expected):
    settings = f'{MOTE}\nchannels.weight = 2\nrates.weight = 10.24\noptional = ["weight"]\ntimeout = 0.5'
    run = start(graph(settings).replace('"chair.bcg"', '["chair.bcg", "chair.weight"]'))
    line.plug().wait_for_reader(run)
    line.play((oscilloscope_frame(*mote, count, [0] * 10) for count in range(999) for mote in frames), every=0.049)
    run.until(lambda: expected in run.log() and run.states()[-1:] == [state])
    assert "disconnected" not in run.states()[run.states().index(state) :]


def test_the_simulator_speaks_the_chairs_protocol(start, cleanup):
    run = start(graph())
    run.until(run.states)
    chair = cleanup.enter_context(subprocess.Popen([*COMMAND, "simulate", "chair", "--speed", "20", "--bpm", "90"]))
    cleanup.callback(chair.terminate)
    run.until(lambda: run.events("heart_rate"))
    assert run.events("heart_rate")[0]["bpm"] == pytest.approx(90, abs=4)
    chair.terminate()
    assert chair.wait() == 0
    assert not Path("chair").is_symlink()
