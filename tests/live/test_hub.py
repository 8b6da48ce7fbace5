"""The graph home-hub through the command line: a pseudo-terminal in, a real broker and the disk out."""

import os
import socket
import subprocess
import time
from functools import cache
from pathlib import Path

import psutil
import pytest
import trustme
from mcap.reader import make_reader

import heartwire as hw
from heartwire.engine.clock import unix
from heartwire.formats import wire
from heartwire.formats.devices.tinyos import oscilloscope_frame
from tests.helpers import json_lines, person, wait_until
from tests.rigs.chair import chair_frames

REPLAY = ["--set", "mqtt.name=den", "--set", "recorder.enabled=false"]
RAW = '[sources.bcg]\ntype = "replay"\n[sinks.out]\ntype = "null"\ninput = "bcg"\n'
OPEN = "allow_anonymous true"


@cache
def compile_kernels():
    """Or the hub would stand still for so long that its values were stale."""
    list(hw.Graph.load("bcg").replay(person()["bcg"][::10], rate=102.4).events())


@pytest.fixture
def hub(start, line):
    def run(broker, *settings, **environment):
        where = {"HEARTWIRE_CHAIR": line.link, "HEARTWIRE_STATE": ".", "HEARTWIRE_NAME": "den"}
        flags = [part for setting in ("mqtt.grace=1", *settings) for part in ("--set", setting)]
        started = start(
            "home-hub", *flags, **{"MQTT_HOST": "127.0.0.1", "MQTT_PORT": broker.port, **where, **environment}
        )
        line.wait_for_reader(started)
        return started

    compile_kernels()
    line.plug()
    return run


def recorded_events():
    events = []
    for path in sorted(Path("recordings").iterdir()):
        with path.open("rb") as file:
            messages = [wire.decode(each.data) for *_, each in make_reader(file).iter_messages(log_time_order=False)]
        events += [message.body for message in messages if message.input == "chair"]
    return events


def without_ids(events):
    return [{key: value for key, value in event.items() if key != "id"} for event in events]


def replayed(cli):
    cli("run", "home-hub", "recordings", "--out", "replayed.jsonl", "--overwrite")
    return json_lines(Path("replayed.jsonl").read_text())


def test_home_assistant_sees_the_present_and_a_replay_gives_exactly_the_live_events(hub, line, broker, listen, cli):
    amqtt = broker().start()
    heard, frames = listen(amqtt), chair_frames(200)
    run = hub(amqtt, "recorder.rotate_every=30")
    line.send(b"".join(frames[:400] + frames[415:900]))
    line.play(frames[900:1200], every=0.05)
    run.until(lambda: heard.state().get("chair_hrv_rmssd") and heard.state()["chair_breathing_rate"])
    assert heard.state() == {
        "chair_heart_rate": pytest.approx(70, abs=3),
        "chair_breathing_rate": pytest.approx(15, abs=1),
        "chair_hrv_rmssd": pytest.approx(60, abs=55),
        "chair_hrv_sdnn": pytest.approx(60, abs=55),
        "chair_quality": "good",
        "chair_occupancy": "ON",
        "chair_connection": "streaming",
    }
    config = heard.values("homeassistant/device/heartwire_den/config")[-1]
    assert config["components"].keys() == heard.state().keys()
    assert (config["state_topic"], config["availability_topic"]) == (
        "heartwire/den/state",
        "heartwire/den/availability",
    )
    announcements = len(heard.texts("/config"))
    heard.client.publish("homeassistant/status", "online")
    run.until(lambda: len(heard.texts("/config")) > announcements)

    line.unplug()
    run.until(lambda: heard.state()["chair_connection"] == "disconnected")
    assert set(heard.state().values()) == {None, "disconnected"}
    line.plug().wait_for_reader(run)
    line.send(b"".join(frames[1500:]))
    run.until(lambda: any(beat["t"] > 130 for beat in heard.events("/chair/beat")))
    run.stop()
    wait_until(lambda: heard.texts("/availability") == ["online", "offline"])
    assert not any(message.retain for message in heard.messages if message.topic.endswith("/state"))

    live = without_ids(heard.events("/events/chair/"))
    assert {event["reason"] for event in live if event["type"] == "gap"} >= {"packets lost", "source failed"}
    assert len(list(Path("recordings").iterdir())) > 1
    assert replayed(cli) == live
    assert [(event.type, round(event.t, 6)) for event in recorded_events()] == [(e["type"], e["t"]) for e in live]

    before = len(heard.messages)
    Path("recordings").rename("kept")
    cli("run", "home-hub", "kept", "--set", f"mqtt.port={amqtt.port}", "--set", "mqtt.host=127.0.0.1", *REPLAY)
    wait_until(lambda: len(heard.events("/replay/events/chair/")) == len(live))
    assert all(message.topic.startswith("heartwire/den/replay/") for message in heard.messages[before:])


def test_every_event_arrives_in_order_across_outages_and_restarts(hub, line, broker, listen, cli):
    mosquitto = broker(OPEN).start()
    heard, frames = listen(mosquitto), chair_frames(200)
    run = hub(mosquitto, "mqtt.status_every=0.2")
    line.play(frames[:1500], every=0.004)
    for _ in range(2):
        count = len(heard.events())
        run.until(lambda: len(heard.events()) > count + 20)  # noqa: B023
        mosquitto.kill()
        time.sleep(0.5)
        mosquitto.start()
    run.until(lambda: any(event["t"] > 125 for event in heard.events("/chair/beat")))
    mosquitto.kill()
    line.send(b"".join(frames[1500:]))
    time.sleep(1)
    assert "events wait in" in run.stop().log()
    expected = replayed(cli)
    assert expected[-1]["t"] > 195

    heard.subscribed, states = False, len(heard.values("/state"))
    mosquitto.start()
    wait_until(lambda: heard.subscribed)
    run = hub(mosquitto)
    run.until(lambda: len(heard.events("/events/chair/")) >= len(expected))
    assert without_ids(heard.events("/events/chair/")) == expected
    assert not any(state["chair_heart_rate"] for state in heard.values("/state")[states:]), "old events pose as new"
    run.kill()
    wait_until(lambda: heard.texts("/availability")[-1] == "offline")


def test_a_full_disk_spares_the_live_outputs_and_a_kill_costs_under_two_seconds(hub, line, broker, listen, cli):
    mosquitto = broker(OPEN).start()
    heard, frames = listen(mosquitto), chair_frames(200)
    run = hub(mosquitto, "mqtt.status_every=0.2")
    line.send(b"".join(frames[:500]))
    run.until(lambda: heard.events("/heart_rate") and heard.values("den/status") and any(Path("recordings").iterdir()))
    line.play(frames[500:], every=0.02)

    process = psutil.Process(run.pid)
    limits = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (0, limits[1]))  # every write to a file now fails
    run.until(lambda: all(sink["failure"] for sink in heard.values("den/status")[-1]["sinks"].values()))
    beats = len(heard.events("/beat"))
    run.until(lambda: len(heard.events("/beat")) > beats + 5)
    process.rlimit(psutil.RLIMIT_FSIZE, limits)
    run.until(lambda: not any(sink["failure"] for sink in heard.values("den/status")[-1]["sinks"].values()))

    sent = []
    line.pause()
    numbered = [oscilloscope_frame(1, 10, number, [number] * 10) for number in range(400)]
    line.play((sent.append(time.monotonic()) or frame for frame in numbered), every=10 / 102.4)
    run.until(lambda: len(sent) > 35)
    run.kill()
    killed = time.monotonic()
    line.pause()
    Path("raw.toml").write_text(RAW)
    assert "cut short" in cli("run", "raw.toml", "recordings", "--out", "raw.csv").stderr
    last = float(Path("raw.csv").read_text().splitlines()[-1].split(",")[1])
    assert killed - sent[int(last)] < 2
    assert "not recorded" in {event.get("reason") for event in replayed(cli)}
    numbers = [int(event["id"].split("-")[1]) for event in heard.events()]
    assert numbers == list(range(1, len(numbers) + 1))


STEPPING_CLOCK = """
import os, time
real = time.time
time.time = lambda: real() - 86_400 * os.path.exists("step")
"""


def test_a_step_of_the_wall_clock_moves_only_the_time_of_day(hub, line, broker, listen, cli):
    Path("sitecustomize.py").write_text(STEPPING_CLOCK)
    amqtt = broker().start()
    heard, frames = listen(amqtt), chair_frames(200)
    run = hub(amqtt, PYTHONPATH=Path.cwd())
    line.send(b"".join(frames[:400]))
    run.until(lambda: heard.state().get("chair_heart_rate"))
    Path("step").touch()
    line.send(b"".join(frames[400:800]))
    run.until(lambda: any(beat["t"] > 65 for beat in heard.events("/beat")) and heard.state()["chair_heart_rate"])
    run.stop()
    wait_until(lambda: heard.texts("/availability")[-1] == "offline")
    beats = heard.events("/beat")
    assert all(0.7 < beat["interval"] < 1 for beat in beats[1:])
    assert unix(beats[-1]["time"]) - unix(beats[0]["time"]) == pytest.approx(-86_400, abs=200)
    assert replayed(cli) == without_ids(heard.events("/events/chair/"))


def test_tls_and_credentials_that_stay_secret(hub, line, broker, listen):
    authority = trustme.CA()
    authority.cert_pem.write_to_path("ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path("server.pem")
    mosquitto = broker("certfile server.pem", "keyfile server.pem", "password_file passwords")
    subprocess.run(["mosquitto_passwd", "-b", "-c", "passwords", "someone", "s3cr3t"], check=True)
    heard = listen(
        mosquitto.start(), lambda client: (client.tls_set("ca.pem"), client.username_pw_set("someone", "s3cr3t"))
    )
    trusting = {"MQTT_USERNAME": "someone", "MQTT_CA_FILE": Path("ca.pem").absolute()}
    for environment, expected in [
        ({"MQTT_USERNAME": "someone", "MQTT_PASSWORD": "s3cr3t", "MQTT_TLS": "true"}, "certificate verify failed"),
        ({**trusting, "MQTT_PASSWORD": "wr0ng"}, "Not authorized"),
        ({**trusting, "MQTT_PASSWORD": "s3cr3t"}, "connected to the MQTT broker"),
    ]:
        run = hub(mosquitto, **environment)
        run.until(lambda: expected in run.log())  # noqa: B023
        assert environment["MQTT_PASSWORD"] not in run.stop().log()
    wait_until(lambda: heard.texts("/availability") == ["online", "offline"])
    stored = [path.read_bytes() for path in (*Path("recordings").iterdir(), Path("outbox.sqlite"))]
    assert not any(b"s3cr3t" in data for data in stored)


def test_systemd_hears_ready_and_the_watchdog(hub, broker, cleanup):
    systemd = cleanup.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind("notify")
    systemd.settimeout(60)
    run = hub(broker(), NOTIFY_SOCKET=os.path.realpath("notify"), WATCHDOG_USEC=2_000_000)
    assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
    run.stop()
    assert b"STOPPING=1" in iter(lambda: systemd.recv(99), b"")
