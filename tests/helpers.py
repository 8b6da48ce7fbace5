"""Sources and sinks that tests drive graphs with, and the command line as a user runs it."""

import asyncio
import json
import subprocess
import sys
import time
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import heartwire as hw
from heartwire.catalog import registry
from heartwire.sources import Simulator

STORED = Path(__file__).with_name("stored")
COMMAND = [sys.executable, "-m", "heartwire"]
DETECTORS = [name for name in registry.graphs if name not in ("home-hub", "lab-rig")]
"""The shipped graphs that open no device and no socket."""


class Script(hw.Source):
    """Yields the given chunks. A number is a pause in seconds, and an exception is raised."""

    specs: Any
    chunks: Any
    live: bool = False
    patience: float = 3.0

    def __post_init__(self):
        self.timeout = self.patience
        self._left = iter(self.chunks)

    def ports(self):
        return self.specs

    def is_live(self):
        return self.live

    async def read(self, ports):
        for chunk in self._left:
            if isinstance(chunk, BaseException):
                raise chunk
            if isinstance(chunk, dict):
                yield chunk
            else:
                await asyncio.sleep(chunk)


class Kept:
    def __init__(self):
        self.events, self.blocks, self.complete = [], defaultdict(list), None
        self.arrivals = []

    def samples(self, name=None):
        (blocks,) = [self.blocks[name]] if name else self.blocks.values()
        return np.concatenate([block.samples for block in blocks])

    def of(self, kind):
        return [event for event in self.events if event.type == kind]


class Keep(hw.Sink):
    kept: Any
    pause: float = 0.0

    async def write(self, messages):
        for message in messages:
            if isinstance(message, hw.Block):
                self.kept.blocks[message.input].append(message)
            elif message.type != "source":
                self.kept.events.append(message)
                self.kept.arrivals.append(time.monotonic())
        await asyncio.sleep(self.pause)

    async def close(self, complete):
        self.kept.complete = complete


def signal_source(chunks, rate=100, **options):
    wrapped = [{"x": chunk} if isinstance(chunk, np.ndarray | hw.Gap) else chunk for chunk in chunks]
    return Script(specs={"x": hw.SignalSpec(rate)}, chunks=wrapped, **options)


def collect(graph, input):
    kept = Kept()
    graph.add("kept", Keep(kept=kept), input).run()
    return kept


def simulate(*ports, **options):
    """The samples of each port, and the true events."""
    kept = collect(hw.Graph().add("s", Simulator(**options)), [f"s.{port}" for port in (*ports, "truth")])
    return *(kept.samples(f"s.{port}") for port in ports), kept.events


@cache
def person():
    """30 s of each role, all at 1 kHz."""
    roles = ("bcg", "pcg", "ppg")
    *signals, _ = simulate(*roles, duration=30, bcg_rate=1000, pcg_rate=1000, ppg_rate=1000)
    return {role: signal / 4 for role, signal in zip(roles, signals, strict=True)}


def times(events, kind):
    return np.array([event["t"] for event in events if event["type"] == kind])


def matched(found, truth, tolerance):
    """The share of `truth` that has one of `found` near it."""
    return np.mean(np.abs(np.subtract.outer(truth, found)).min(axis=1) <= tolerance)


def heartwire(*arguments, status=0, **options):
    result = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=200, **options)
    assert "Traceback" not in result.stderr, result.stderr
    assert result.returncode == status, result.stderr
    return result


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def wait_until(condition, timeout=120):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def assert_finds(events, truth, kind, tolerance):
    found, true = times(events, kind), times(truth, kind)
    assert matched(found, true[1:-1], tolerance) >= 0.97
    assert matched(true, found, tolerance) >= 0.97


def lateness(graph, samples, rate):
    """Each event with the seconds of signal that had come after it when it reached the sink, on 0.1 s blocks."""
    kept, size, late = Kept(), round(rate / 10), []

    def chunks():
        for start in range(0, len(samples), size):
            yield {"x": samples[start : start + size]}
            yield from (0, 0, 0)  # the sink's turn
            late.extend((event, (start + size) / rate - event.t) for event in kept.events[len(late) :])

    source = hw.Graph().add("in", Script(specs={"x": hw.SignalSpec(rate)}, chunks=chunks()))
    source.add("graph", graph, "in").add("kept", Keep(kept=kept), "graph").run()
    return late


def states(events):
    return [(event.t, event["state"]) for event in events if event.type == "quality"]
