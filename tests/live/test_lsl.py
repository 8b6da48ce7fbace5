"""Lab Streaming Layer through the command line.

liblsl listens on every interface, so each scene runs in a network namespace that has loopback alone.
"""

import fcntl
import json
import os
import shutil
import socket
import struct
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from tests.helpers import person, simulate
from tests.rigs.run import Run

ALONE = ["unshare", "--net", "--map-root-user"]
NO_MULTICAST = """
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
"""
READER = """
sources.lab = { type = "lsl_inlet", name = "Ann's rig", rate = 1000, channels = { pcg = "chest" }, timeout = 60 }
nodes.heart = { type = "pcg", input = "lab" }
sinks.out = { type = "jsonl", input = "heart" }
"""
WRITER = """
sources.person = { type = "simulator", duration = 10 }
nodes.heart = { type = "pcg", input = "person.pcg" }
sinks.lsl = { type = "lsl_outlet", input = { pcg = "person.pcg", heart = "heart" }, wait = true }
"""


def reading(pylsl):
    def outlet(rate):
        about = pylsl.StreamInfo("Ann's rig", "PCG", 2, rate, "float32", "")
        about.set_channel_labels(["other", "chest"])
        return pylsl.StreamOutlet(about)

    rows = np.c_[np.zeros(30_000), person()["pcg"]]
    stream = outlet(500)
    with Run(READER) as run:
        run.until(lambda: "has the rate 500 Hz" in run.log())
        stream = outlet(1000)
        run.until(stream.have_consumers)
        stamps = pylsl.local_clock() + np.arange(len(rows)) / 1000
        for part in (slice(0, 15_000), slice(16_000, None)):
            stream.push_chunk(rows[part], stamps[part].tolist())
        run.until(lambda: any(event["t"] > 26 for event in run.events("heart_rate")))
        del stream
        run.until(lambda: "has ended" in run.log() or run.states()[-1] != "streaming")
        gap = next(event for event in run.stop().events("gap") if event["reason"] == "time jump")
        assert gap["duration"] == pytest.approx(1)
        assert run.events("heart_rate")[-1]["bpm"] == pytest.approx(70, abs=3)


def writing(pylsl):
    with Run(WRITER) as run:
        found = [pylsl.resolve_byprop("name", name, timeout=100)[0] for name in ("heartwire-pcg", "heartwire")]
        inlets, got = [pylsl.StreamInlet(each, recover=False) for each in found], [([], []), ([], [])]
        while (
            not any("cycles" in text and json.loads(text)["t"] > 9.9 for (text,) in got[1][0])
            or len(got[0][0]) < 20_000
        ):
            for inlet, (values, stamps) in zip(inlets, got, strict=True):
                some, times = inlet.pull_chunk(0.0, 30_000)
                values += some
                stamps += times
            time.sleep(0.005)
        run.finish()
    (samples, stamps), (markers, moments) = got
    assert np.array_equal(np.ravel(samples), simulate("pcg", duration=10)[0])
    assert np.allclose(np.diff(stamps), 1 / 2000, atol=1e-6)
    events = [json.loads(text) for (text,) in markers]
    assert sum(event["type"] == "S1" for event in events) >= 10
    assert np.allclose(np.subtract(moments, stamps[0]), [event["t"] for event in events], atol=1e-5)


@pytest.mark.parametrize("scene", ["reading", "writing"])
def test_with_a_real_peer(scene):
    if not shutil.which("unshare") or subprocess.run([*ALONE, "true"], capture_output=True).returncode:
        pytest.skip("needs `unshare` and the right to make a network namespace")
    Path("lsl_api.cfg").write_text(NO_MULTICAST)
    environment = os.environ | {"LSLAPICFG": "lsl_api.cfg", "PYTHONPATH": str(Path(__file__).parents[2])}
    subprocess.run([*ALONE, sys.executable, "-m", __name__, scene], env=environment, check=True, timeout=200)


if __name__ == "__main__":
    assert [name for _, name in socket.if_nameindex()] == ["lo"]
    with socket.socket() as handle:
        fcntl.ioctl(handle, 0x8914, struct.pack("16sH22x", b"lo", 1))  # SIOCSIFFLAGS: up
    import pylsl

    globals()[sys.argv[1]](pylsl)
