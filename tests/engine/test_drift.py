"""Hours of a live run with sensor clocks that are off, on a computer whose time jumps ahead whenever it would wait."""

import asyncio
import selectors
import time

import numpy as np
import pytest

import heartwire as hw
from heartwire.engine.clock import unix
from heartwire.engine.runtime import Runtime
from tests.engine.test_live import Ticks
from tests.engine.test_runtime import Difference
from tests.helpers import Keep, Kept

SECONDS = 5 * 3600
"""Long enough for 200 ppm to add up to more than a source's timeout."""


class Impatient(selectors.DefaultSelector):
    now = 1000.0

    def select(self, timeout=None):
        self.now += timeout + 1e-9
        return []


class Sensor(hw.Source):
    rate: int
    ppm: float

    def ports(self):
        return {"x": hw.SignalSpec(self.rate)}

    def is_live(self):
        return True

    async def read(self, ports):
        began, random = time.monotonic(), np.random.default_rng(0)
        for second in range(1, SECONDS):
            due = began + second / (1 + self.ppm / 1e6) + random.exponential(0.02)
            await asyncio.sleep(due - time.monotonic())
            yield {"x": np.zeros(self.rate)}


class Both(Ticks):
    inputs = Difference.inputs

    def start(self, a, b):
        super().start(a)

    def process(self, a, b):
        return super().process(a) if len(a) else ()


def run(graph, monkeypatch):
    clock, kept = Impatient(), Kept()
    monkeypatch.setattr(time, "monotonic", lambda: clock.now)
    monkeypatch.setattr(time, "time", lambda: clock.now + 1.7e9)
    monkeypatch.setattr("heartwire.engine.acquisition.WATCH_INTERVAL", 1.0)  # for speed
    with asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(clock)) as runner:
        runner.run(Runtime(graph.add("kept", Keep(kept=kept), "ticks")._plan()).run())
    return kept


@pytest.mark.parametrize("ppm", [-200, 200])
def test_one_sensor_has_no_gaps_and_true_times(ppm, monkeypatch):
    kept = run(hw.Graph().add("a", Sensor(rate=100, ppm=ppm)).add("ticks", Ticks(), "a"), monkeypatch)
    assert [tick.t for tick in kept.events] == pytest.approx(np.arange(1, SECONDS) - 0.01, abs=1e-6)
    taken = [1.7e9 + 1000 + tick.t / (1 + ppm / 1e6) for tick in kept.events]
    assert np.abs(np.subtract([unix(tick["time"]) for tick in kept.events], taken)).max() < 0.1


@pytest.mark.parametrize("ppm", [-200, 200])
def test_two_sensors_that_meet_in_a_node_stay_together(ppm, monkeypatch):
    graph = hw.Graph().add("a", Sensor(rate=100, ppm=0)).add("b", Sensor(rate=10, ppm=ppm))
    kept = run(graph.add("ticks", Both(), ["a", "b"]), monkeypatch)
    assert {gap["channel"] for gap in kept.of("gap")} == {"b"}
    assert len(kept.of("gap")) <= 3
    assert sum(gap["duration"] for gap in kept.of("gap")) < 5
