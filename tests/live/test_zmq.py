"""ZMQ through the command line, on real sockets."""

import re
import subprocess
import sys
import time
from pathlib import Path

import msgpack
import numpy as np
import pytest
import zmq

import heartwire as hw
from heartwire.formats import wire
from tests.helpers import json_lines
from tests.rigs.chair import chair_frames
from tests.rigs.run import free_port

PUBLISHER = """
[sources.person]
type = "simulator"
duration = 60

[nodes.band]
type = "bandpass"
input = "person.pcg"
low = 20
high = 400

[nodes.beats]
type = "bcg"
input = "person.bcg"

[sinks.zmq]
type = "zmq_pub"
address = "${ADDRESS}"
input = { pcg = "band", beats = "beats.beats" }
wait_for = 1
"""
SUBSCRIBER = """
[sources.far]
type = "zmq_sub"
address = "${ADDRESS}"
signals = { pcg = 2000 }
events = ["beats"]
"""
ANALYSIS = """
[nodes.sounds]
type = "pcg"
input = "{}"

[nodes.rate]
type = "heart_rate"
input = "{}"

[sinks.out]
type = "jsonl"
input = ["sounds", "rate"]
"""
FAR = SUBSCRIBER + ANALYSIS.format("far.pcg", "far.beats")


@pytest.fixture
def address():
    return f"tcp://127.0.0.1:{free_port()}"


@pytest.fixture
def socket(cleanup):
    context = zmq.Context()
    cleanup.callback(context.destroy, 0)
    made = []

    def make(kind, **options):
        made.append(context.socket(kind))
        for name, value in {"rcvtimeo": 120_000, **options}.items():
            setattr(made[-1], name, value)
        return made[-1]

    return make


def test_a_graph_split_over_two_processes_with_curve_gives_the_same_events(start, address, cli):
    for name in ("server", "clients/bench", "stranger"):
        cli("keys", name)
    assert Path("server.key_secret").stat().st_mode & 0o077 == 0
    publisher = start(f'{PUBLISHER}key = "server.key_secret"\nclients = "clients"', ADDRESS=address)
    server = ["--set", "far.server_key=server.key"]
    stranger = start(FAR, *server, "--set", "far.key=stranger.key_secret", ADDRESS=address)
    stranger.until(lambda: "refused the keys" in stranger.log())
    subscriber = start(FAR, *server, "--set", "far.key=clients/bench.key_secret", ADDRESS=address).finish()
    publisher.finish()
    Path("whole.toml").write_text(PUBLISHER.partition("[sinks")[0] + ANALYSIS.format("band", "beats.beats"))
    expected = json_lines(cli("run", "whole.toml").stdout)
    assert len(expected) > 200
    assert [event for event in subscriber.events() if event["type"] != "source"] == expected
    assert "streaming" not in stranger.states()


def test_a_far_half_waits_for_its_sinks_keeps_two_sources_together_and_replays_alike(start, address, cli):
    halves = f"""
        {SUBSCRIBER.replace("events", "# events")}
        {SUBSCRIBER.replace("far", "other").replace("signals", "# signals").replace('"beats"', '"beats", "baets"')}
        {ANALYSIS.format("far.pcg", "other.beats")}
        [sinks.recorder]
        type = "recorder"
        input.pcg = "far.pcg"
        path = "kept"
        [sinks.slow]
        type = "csv"
        input = "far.pcg"
        path = "slow.csv"
        [sinks.mistyped]
        type = "null"
        input = "other.baets"
    """
    start(PUBLISHER.replace("wait_for = 1", "wait_for = 2"), "--set", "person.duration=200", ADDRESS=address)
    far = start(halves, ADDRESS=address).finish()
    assert 'unknown input "baets"; did you mean "beats"' in far.log()
    assert not far.events("gap")
    assert np.isfinite(rows := np.genfromtxt("slow.csv", delimiter=",", skip_header=1, usecols=1)).all()
    assert len(rows) == 400_000
    assert json_lines(cli("run", "pcg", "kept").stdout)[1:3] == far.events("S1", "S2")[:2]


def test_lost_events_are_one_gap_that_spans_them(start, address, socket):
    publisher, encoder = socket(zmq.XPUB), wire.Encoder({"beats": hw.EventSpec()}, live=False)
    publisher.bind(address)
    source = SUBSCRIBER.replace("signals", "# signals")
    run = start(f'{source}[sinks.out]\ntype = "jsonl"\ninput = "far"', ADDRESS=address)
    assert {publisher.recv(), publisher.recv()} == {b"\x01beats/", b"\x01heartwire/"}
    for t in range(30):
        ((topic, payload),) = encoder.encode(hw.Event(["beat", "beat", "hrv"][t % 3], t, input="beats"))
        if not 10 < t < 20 and t < 27:
            publisher.send_multipart([topic.encode(), payload])
    publisher.send_multipart([b"heartwire/end", encoder.end(True)[1]])
    assert [(gap["t"], gap["duration"]) for gap in run.finish().events("gap")] == [(10, 10), (26, 0)]


def test_a_subscriber_that_left_is_not_counted_and_an_ipc_address_is_not_taken_over(start, socket):
    address = f"ipc://{Path('wire').absolute()}"
    publisher = start(PUBLISHER.replace("wait_for = 1", "wait_for = 2"), ADDRESS=address)
    publisher.until(lambda: "waiting for 2" in publisher.log())
    for _ in range(2):
        with socket(zmq.SUB, subscribe=b"") as passing:
            passing.connect(address)
            assert not passing.poll(500)
    assert "Address already in use" in start(PUBLISHER, ADDRESS=address).finish(2).log()
    assert publisher.stop().log().splitlines()[-1].startswith("stopped after 0.0 s")


def test_a_replay_waits_for_a_slow_subscriber(start, address, socket):
    subscriber = socket(zmq.SUB, rcvhwm=1, rcvbuf=4096, subscribe=b"")
    subscriber.connect(address)
    publisher = start(PUBLISHER, "--set", "person.duration=600", "--block-size", "1000", ADDRESS=address)
    subscriber.poll()
    time.sleep(2)
    numbers = {}
    while (frames := subscriber.recv_multipart())[0] != b"heartwire/end":
        numbers.setdefault(frames[0].decode(), []).append(msgpack.unpackb(frames[1])["seq"])
    assert numbers == {topic: list(range(count)) for topic, count in msgpack.unpackb(frames[1])["sent"].items()}
    assert len(numbers["pcg/samples"]) == 1200
    publisher.finish()


def test_lab_rig_serves_the_documented_subscriber_while_another_stalls(start, line, address, socket, cleanup):
    page = Path(hw.__file__).parents[1] / "docs/lab.md"
    (script,) = re.findall(r"```python\n(# subscriber.py\n.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    assert len(list(filter(None, script.splitlines()))) <= 11
    stalled = socket(zmq.SUB, rcvhwm=1, rcvbuf=4096, subscribe=b"")
    stalled.connect(address)
    reader = cleanup.enter_context(
        subprocess.Popen([sys.executable, "-uc", script, address], stdout=subprocess.PIPE, text=True)
    )
    cleanup.callback(reader.kill)
    where = {"HEARTWIRE_CHAIR": line.link, "HEARTWIRE_ADDRESS": address, "HEARTWIRE_RECORDINGS": Path.cwd() / "kept"}
    run = start("lab-rig", "--set", "zmq.wait_for=2", **where)
    line.plug().wait_for_reader(run)
    line.play(chair_frames(200), every=0.002)
    lines = []
    while sum("chair/heart_rate" in text for text in lines) < 150:
        lines.append(reader.stdout.readline())
        assert lines[-1]
    assert any(text.startswith("bcg_filtered/samples") for text in lines)
    assert not any("missed" in text for text in lines)
    run.stop()


def test_a_stalled_subscriber_loses_alone_and_can_tell(start, address, socket):
    stalled, keen = socket(zmq.SUB, rcvhwm=1, rcvbuf=4096, subscribe=b"pcg/"), socket(zmq.SUB, subscribe=b"pcg/")
    for each in (stalled, keen):
        each.connect(address)
    Path("flood.py").write_text(FLOOD)
    graph = (
        f'[sources.pcg]\ntype = "flood:Flood"\n[sinks.zmq]\ntype = "zmq_pub"\ninput.pcg = "pcg"\naddress = "{address}"'
    )
    run = start(f"{graph}\nwait_for = 2\nqueue = 100")
    assert [msgpack.unpackb(keen.recv_multipart()[1])["seq"] for _ in range(400)] == list(range(400))
    seen = []
    while not seen or seen[-1] < 400:
        seen.append(msgpack.unpackb(stalled.recv_multipart()[1])["seq"])
    assert len(seen) < 350
    time.sleep(1)
    run.stop()  # not held up by the two that have stopped reading


FLOOD = """
import asyncio, numpy, heartwire

class Flood(heartwire.Source):
    def ports(self):
        return {"x": heartwire.SignalSpec(1.6e6)}

    def is_live(self):
        return True

    async def read(self, ports):
        while await asyncio.sleep(0.005, True):
            yield {"x": numpy.zeros(8000)}
"""


def test_a_subscriber_outlives_bad_messages_losses_and_restarts(start, address, socket):
    publisher = socket(zmq.XPUB, xpub_verbose=True)
    publisher.bind(address)
    run = start(f"{FAR}status_every = 0.1", ADDRESS=address)

    def subscribed():
        while publisher.recv() != b"\x01pcg/":
            pass

    def send(encoder, t, lose=False):
        ((topic, payload),) = encoder.encode(hw.Block("pcg", t, np.zeros(2000)))
        if not lose:
            publisher.send_multipart([topic.encode(), payload])
            send_event(encoder, hw.Event("progress", t + 1, input="beats"))
        return payload

    def send_event(encoder, event):
        ((topic, payload),) = encoder.encode(event)
        publisher.send_multipart([topic.encode(), payload])

    first, second = (wire.Encoder({"pcg": hw.SignalSpec(2000), "beats": hw.EventSpec()}, live=True) for _ in range(2))
    subscribed()
    good = msgpack.unpackb(send(first, 0))
    changes = [{"t": "now"}, {"t": float("nan")}, {"samples": b"odd"}, {"rate": 0}, {"clock": [1]}, {"kind": "event"}]
    bad = [b"", b"\xc1", b"\xdd\xff\xff\xff\xff", msgpack.packb([1]), *(msgpack.packb(good | each) for each in changes)]
    for frames in ([b"pcg/"], [b"pcg/", b"", b""], *([b"pcg/samples", payload] for payload in bad)):
        publisher.send_multipart(frames)
    for t in (1, 2, 3):
        send(first, t, lose=t == 2)
    run.until(lambda: any(status["sources"]["far"]["lost"] == 1 for status in run.events("status")))
    assert run.events("status")[-1]["sources"]["far"]["malformed"] == len(bad) + 2
    publisher.send_multipart([b"pcg/samples", bytes(10_000_000)])
    subscribed()
    assert "too large a message" in run.log()
    send(first, 4)
    send(second, 0)
    send(second, 1)
    run.until(lambda: len([gap for gap in run.events("gap") if gap["channel"] == "pcg"]) == 3)
    gaps = [(gap["t"], gap["reason"]) for gap in run.stop().events("gap") if gap["channel"] == "pcg"]
    assert gaps == [(2, "messages lost"), (4, "source failed"), (5, "restart")]


def test_other_hosts_need_curve(cli):
    Path("open.toml").write_text(PUBLISHER.replace("${ADDRESS}", "tcp://*:5556"))
    assert "reaches beyond this computer; give key" in cli("check", "open.toml", status=2).stderr
    cli("check", "open.toml", "--set", "zmq.insecure=true")
