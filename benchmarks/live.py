"""The live graphs, run as a user would, on simulated devices. Needs Linux, mosquitto and dbus-daemon.

usage: python benchmarks/live.py [cost] [latency] [drift] [week]
"""

import asyncio
import struct
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, chdir
from pathlib import Path

import msgpack
import numpy as np
import psutil
import zmq

sys.path.append(str(Path(__file__).parents[1]))

from heartwire.formats.devices.tinyos import oscilloscope_frame
from heartwire.sources.simulator import hardware
from tests.helpers import simulate
from tests.live.test_ble import UART
from tests.rigs.bluez import BlueZ
from tests.rigs.brokers import Broker, Listener
from tests.rigs.chair import Line, chair_frames, resources
from tests.rigs.run import Run, free_port

WARM_UP, SECONDS = 30, 120
FRAMES_A_SECOND = 11.264
FILTER = """
sources.chair = { type = "serial", port = "chair", format = "tinyos2", rate = 1024 }
nodes.band = { type = "bandpass", input = "chair", low = 1, high = 20 }
sinks.zmq = { type = "zmq_pub", input.bcg_filtered = "band", address = "${HEARTWIRE_ADDRESS}" }
"""
RELAY = """
import serial, sys, zmq
socket = zmq.Context().socket(zmq.XPUB)
socket.bind(sys.argv[1])
socket.recv()
with serial.Serial("bare") as line:
    while data := line.read(1):
        socket.send_multipart([b"bcg_filtered/samples", data + line.read(line.in_waiting)])
"""


def start(stack, graph, *arguments, **environment):
    line = Line("chair").plug()
    stack.callback(line.unplug)
    where = {"HEARTWIRE_CHAIR": line.link, "HEARTWIRE_STATE": Path.cwd(), "HEARTWIRE_RECORDINGS": Path.cwd() / "kept"}
    run = stack.enter_context(Run(graph, *arguments, **where, **environment))
    line.wait_for_reader(run)
    return line, run


def start_hub(stack, *arguments, **environment):
    broker = Broker("allow_anonymous true").start()
    stack.callback(broker.kill)
    heard = Listener(broker.port)
    stack.callback(heard.close)
    return (
        broker,
        heard,
        *start(stack, "home-hub", *arguments, MQTT_HOST="127.0.0.1", MQTT_PORT=broker.port, **environment),
    )


def play_stethoscope(bluez):
    sound = np.rint(4096 * simulate("pcg", duration=WARM_UP + SECONDS + 3, pcg_rate=8000)[0]).astype("<i2")
    began = time.monotonic()
    for number, samples in enumerate(sound.reshape(-1, 120)):
        time.sleep(max(began + number * 0.015 - time.monotonic(), 0))
        bluez.notify(struct.pack("<H", number) + samples.tobytes())


def cost():
    for label in ("chair", "chair and BLE stethoscope"):
        with tempfile.TemporaryDirectory() as folder, chdir(folder), ExitStack() as stack:
            if label == "chair":
                _, heard, line, run = start_hub(stack)
            else:
                bluez = BlueZ("scope", {UART: b""})
                stack.callback(bluez.close)
                radio = {"HEARTWIRE_STETHOSCOPE": "scope", "DBUS_SYSTEM_BUS_ADDRESS": bluez.address}
                _, heard, line, run = start_hub(stack, **radio)
                run.until(lambda: bluez.subscriptions)  # noqa: B023
                (player := threading.Thread(target=play_stethoscope, args=[bluez])).start()
                stack.callback(player.join)
            line.play(chair_frames(WARM_UP + SECONDS + 10), every=1 / FRAMES_A_SECOND)
            time.sleep(WARM_UP)
            (process := psutil.Process(run.pid)).cpu_percent()
            time.sleep(SECONDS)
            share, size = process.cpu_percent(), resources(run)["MB"]
            assert all(value for key, value in heard.state().items() if key.endswith("heart_rate")), heard.state()
            print(f"| `home-hub`, {label} | {share:.1f}% of a core, {size:.0f} MB |", flush=True)


def latency():
    """From writing a frame to the serial port, to having its band-passed samples in a subscriber."""
    fast = [oscilloscope_frame(1, 1, count, range(10)) for count in range(round(102.4 * (WARM_UP + 60)))]
    delay("a band-pass alone, 102 blocks a second", FILTER, fast, 102.4)
    delay("`lab-rig`, 10 blocks a second", "lab-rig", chair_frames(WARM_UP + 2 * SECONDS), FRAMES_A_SECOND)


def subscribe(stack):
    socket, address = stack.enter_context(zmq.Context.instance().socket(zmq.SUB)), f"tcp://127.0.0.1:{free_port()}"
    socket.subscribe("bcg_filtered/samples")
    socket.connect(address)
    return socket, address


def start_publisher(stack, graph):
    socket, address = subscribe(stack)
    return start(stack, graph, "--set", "zmq.wait_for=1", HEARTWIRE_ADDRESS=address)[0], socket


def start_relay(stack):
    """The floor that the machine sets: one thread that passes the bytes on unread."""
    (socket, address), line = subscribe(stack), Line("bare").plug()
    stack.callback(line.unplug)
    relay = stack.enter_context(subprocess.Popen([sys.executable, "-c", RELAY, address]))
    stack.callback(relay.kill)
    relay.log = str
    line.wait_for_reader(relay)
    return line, socket


def delay(label, graph, frames, pace):
    with ExitStack() as stack:
        paths, delays = [start_publisher(stack, graph), start_relay(stack)], [[], []]
        began = time.monotonic()
        for number, frame in enumerate(frames):
            for turn, (line, socket) in enumerate(paths):
                time.sleep(max(began + (number + turn / 2) / pace - time.monotonic(), 0))
                sent = time.perf_counter()
                line.send(frame)
                if turn or frame[6] == hardware.MOTES["bcg"][0]:
                    socket.recv_multipart()
                    delays[turn] += [1000 * (time.perf_counter() - sent)] * (number > WARM_UP * pace)
    ours, bare = ("median {:.2f} ms, p99 {:.2f} ms".format(*np.percentile(some, [50, 99])) for some in delays)
    print(f"| latency, {label} | {ours}, of {len(delays[0]):,}; the bare relay: {bare} |", flush=True)


def drift(minutes=15):
    """How far each block's `time` is from when its first sample was taken."""
    for ppm in (-200, 200):
        with ExitStack() as stack:
            line, socket = start_publisher(stack, FILTER)
            began, period, errors, gaps = time.time(), 10 / 1024 / (1 + ppm / 1e6), [], 0
            for count in range(round(60 * minutes / period)):
                time.sleep(max(began + (count + 1) * period - time.time(), 0))
                line.send(oscilloscope_frame(1, 1, count % 65536, range(10)))
                block = msgpack.unpackb(socket.recv_multipart()[1])
                errors += [1000 * abs(block["time"] - (began + count * period))] * (count * period > WARM_UP)
                gaps += not block["samples"]
        result = f"`time` within {max(errors):.0f} ms, where counting would be {minutes * 12} ms off; {gaps} gaps"
        print(f"| a sensor clock {ppm:+} ppm off, for {minutes} min | {result} |", flush=True)


def week():
    """Each hour the person moves and leaves, and the chair is replugged. Each day the broker is killed."""

    async def one_hour():
        return b"".join([data async for data in hardware.chair(duration=3600, motion=[[99, 120]], empty=[[900, 1500]])])

    def status():
        del heard.messages[:-2000]
        return (heard.values("/status") or [None])[-1]

    def has_caught_up():
        now = status()
        return now and now["sources"]["chair"]["ports"]["bcg"]["t"] > due and not now["sinks"]["mqtt"]["outbox"]

    hour, sizes, began = asyncio.run(one_hour()), [], time.monotonic()
    with ExitStack() as stack:
        settings = ["--set", "mqtt.status_every=0.1", "--set", "mqtt.grace=0.5"]
        broker, heard, line, run = start_hub(stack, *settings, HEARTWIRE_KEEP_MB=200)
        for number in range(7 * 24):
            due = 3598 + (status()["sources"]["chair"]["ports"]["bcg"]["t"] if number else 0)
            if number % 24 == 12:
                broker.kill()
            line.send(hour)
            if number % 24 == 12:
                broker.start()
            run.until(has_caught_up)
            sizes.append(resources(run))
            line.unplug()
            line.plug().wait_for_reader(run)
        dropped = sum(sink["dropped"] for sink in status()["sinks"].values())
    peaks = {key: np.reshape([size[key] for size in sizes], (7, 24)).max(axis=1) for key in sizes[0]}
    result = "; ".join(f"{key} {' '.join(f'{peak:.4g}' for peak in daily)}" for key, daily in peaks.items())
    minutes = (time.monotonic() - began) / 60
    print(f"| `home-hub`, 7 days in {minutes:.0f} min | each day's peak: {result}; {dropped} messages dropped |")


if __name__ == "__main__":
    print("| run | result |\n|---|---|")
    for part in (cost, latency, drift, week):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
                part()
