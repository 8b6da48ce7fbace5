"""The BLE source through the command line and bleak's own Linux backend."""

import json
import os
import struct
from pathlib import Path

import numpy as np
import pytest

from tests.helpers import heartwire, simulate
from tests.live.test_serial import recorded, settle
from tests.rigs.bluez import ADDRESS, DAEMON, BlueZ
from tests.rigs.chair import resources

pytestmark = pytest.mark.skipif(not DAEMON, reason="needs the program dbus-daemon")

UART, COMMANDS = (f"6e40000{n}-b5a3-f393-e0a9-e50e24dcca9e" for n in (3, 2))
OMI_AUDIO, OMI_CODEC = (f"19b1000{n}-e8f2-537e-4f6c-d104768a1214" for n in (1, 2))
GRAPH = """
[sources.scope]
type = "ble"
{}

[nodes.sounds]
type = "pcg"
input = "scope"

[sinks.out]
type = "jsonl"
input = "sounds"
status_every = 0.1

[sinks.recorder]
type = "recorder"
input = "scope"
path = "recordings"
"""


@pytest.fixture
def radio(cleanup):
    def make(*arguments):
        bluez = BlueZ(*arguments)
        cleanup.callback(bluez.close)
        return bluez

    return make


def test_drops_and_lost_packets_become_gaps_and_leak_nothing(start, radio, cli):
    bluez = radio("Stetho", {UART: b""})
    bluez.in_range = False
    run = start(GRAPH.format('device = "stetho"\ngather = 0.05'), DBUS_SYSTEM_BUS_ADDRESS=bluez.address)
    run.until(run.states)
    bluez.in_range = True
    run.until(lambda: bluez.subscriptions)
    sound = np.rint(4096 * simulate("pcg", duration=18, pcg_rate=8000)[0]).astype("<i2").reshape(-1, 120)
    packets = [struct.pack("<H", (65_000 + n) % 65_536) + row.tobytes() for n, row in enumerate(sound)]
    bluez.notify(*packets[:600], *packets[603:])
    run.until(lambda: any(event["t"] > 15 for event in run.events("heart_rate")))
    for turn in range(2, 22):
        bluez.drop()
        run.until(lambda: bluez.subscriptions == turn)  # noqa: B023
        bluez.notify(*packets[:3])
        run.until(lambda: run.states().count("streaming") == turn)  # noqa: B023
        if turn == 3:
            early = resources(run)
    assert [resources(run)[name] <= early[name] for name in ("descriptors", "threads")] == [True, True]
    live = [event for event in run.stop().events() if event["type"] not in ("source", "status")]
    gaps = run.events("gap")
    assert (gaps[0]["t"], gaps[0]["duration"], gaps[0]["reason"], len(gaps)) == (9, 0.045, "packets lost", 21)
    assert run.events("heart_rate")[-1]["bpm"] == pytest.approx(70, abs=3)
    assert list(map(json.loads, cli("run", "pcg", "recordings").stdout.splitlines())) == live


def test_a_profile_of_ones_own_with_a_start_command(start, radio):
    bluez = radio("Mine", {UART: b"", COMMANDS: b""})
    Path("mine.toml").write_text(
        f'characteristic = "{UART}"\ncodec = "mulaw"\nrate = 4000\nstart = "01 FF"\nstart_characteristic = "{COMMANDS}"'
    )
    run = start(GRAPH.format(f'device = "{ADDRESS}"\nprofile = "mine.toml"'), DBUS_SYSTEM_BUS_ADDRESS=bluez.address)
    run.until(lambda: bluez.written == [(COMMANDS, b"\x01\xff")])
    bluez.notify(b"\x00\x80\xff\xef")
    run.until(lambda: "streaming" in run.states())
    settle(run)
    run.stop()
    assert list(32768 * recorded("pcg").samples()) == [-32124, 32124, 0, 132]


def test_a_codec_that_cannot_be_read_is_named(start, radio):
    bluez = radio("Omi", {OMI_AUDIO: b"", OMI_CODEC: bytes([20])})
    run = start(GRAPH.format('device = "Omi"\nprofile = "omi"'), DBUS_SYSTEM_BUS_ADDRESS=bluez.address)
    run.until(lambda: "the device uses codec 20" in run.log())


def test_devices_lists_what_is_in_range(radio):
    environment = os.environ | {"DBUS_SYSTEM_BUS_ADDRESS": radio("=Scope[/b]\x1b", {UART: b""}).address}
    assert f'{ADDRESS}  "=Scope[/b]\\u001b"' in heartwire("devices", "--scan", "0.5", env=environment).stdout
    environment["DBUS_SYSTEM_BUS_ADDRESS"] += "-gone"
    assert "no BLE scan: Bluetooth failed" in heartwire("devices", "--json", env=environment).stderr
