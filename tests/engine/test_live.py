"""Live runs: nothing may stall acquisition, and failures heal."""

import asyncio
import time
from datetime import datetime

import numpy as np
import pytest

import heartwire as hw
from heartwire.engine.backoff import Backoff
from heartwire.engine.clock import SampleClock
from tests.engine.test_runtime import Difference, Explode
from tests.helpers import Keep, Kept, Script, collect, signal_source


class Ticks(hw.Detector):
    def start(self, spec):
        self.spec, self.count = spec, 0

    def process(self, samples):
        self.count += len(samples)
        return [hw.Event("tick", self.spec.time(self.count - 1))]

    def latency(self):
        return 0.0


def paced(seconds, value=0.0):
    return [item for _ in range(round(seconds / 0.05)) for item in (0.05, np.full(5, value))]


@pytest.fixture(autouse=True)
def compiled():
    hw.apply(hw.nodes.Rectify(), np.zeros(1), rate=1)
    collect(hw.Graph().add("in", signal_source([np.zeros(1)] * 2)), "in")


def test_a_slow_sink_loses_its_oldest_signal_and_holds_nobody_up(caplog):
    slow, fast = Kept(), Kept()
    graph = hw.Graph().add("in", signal_source([np.full(100_000, float(n)) for n in range(60)], rate=1e6, live=True))
    graph = graph.add("ticks", Ticks(), "in").add("fast", Keep(kept=fast), "in")
    summary = graph.add("slow", Keep(kept=slow, pause=1.0), ["in", "ticks"]).run()
    assert len(fast.samples()) == 6_000_000
    assert len(slow.of("tick")) == 60
    assert slow.samples()[-1] == 59
    assert summary.dropped == {"slow": 60 - len(slow.samples()) // 100_000} != {"slow": 0}
    assert "[sinks.slow] is too slow" in caplog.text


def test_a_failing_node_restarts_with_back_off_while_the_rest_runs_on(caplog):
    blocks = [np.full(10, 2.0 if 10 <= n < 25 else 0.0) for n in range(50)]
    graph = hw.Graph().add("in", signal_source(blocks, live=True)).add("bad", Explode(), "in")
    kept = collect(graph, ["bad", "in"])
    assert len(kept.samples("in.x")) == 500
    assert [(gap["reason"], gap["channel"]) for gap in kept.of("gap")] == [("node failed", "bad")] * 2
    assert [gap["duration"] for gap in kept.of("gap")] == pytest.approx([0.5, 1.0], abs=0.11)
    assert len(kept.samples("bad")) == 500 - round(100 * sum(gap["duration"] for gap in kept.of("gap")))
    assert "[nodes.bad] failed on its input at t = 1.000" in caplog.text


def test_a_failing_join_restarts():
    class Touchy(Difference):
        def process(self, a, b):
            return Explode().process(np.r_[a, 0])[:-1]

    blocks = [np.full(10, 2.0 if n == 10 else 0.0) for n in range(50)]
    kept = collect(hw.Graph().add("in", signal_source(blocks, live=True)).add("bad", Touchy(), ["in", "in"]), "bad")
    (gap,) = kept.of("gap")
    assert len(kept.samples()) == 500 - round(100 * gap["duration"]) >= 440


def test_a_failing_source_is_read_again_and_the_clock_measures_the_gap(caplog):
    source = signal_source([*paced(0.2), OSError("unplugged"), *paced(0.2)], live=True)
    kept = collect(hw.Graph().add("in", source), "in")
    (gap,) = kept.of("gap")
    assert (gap.t, gap["reason"]) == (0.2, "source failed")
    assert gap["duration"] > 0.15
    assert len(kept.samples()) == 40
    assert "unplugged; it is tried again" in caplog.text


def test_a_failing_sink_is_tried_again():
    class Flaky(Keep):
        async def write(self, messages):
            if not hasattr(self, "failed"):
                self.failed = True
                raise OSError("disk full")
            await super().write(messages)

    kept = Kept()
    summary = hw.Graph().add("in", signal_source(paced(0.5), live=True)).add("out", Flaky(kept=kept), "in").run()
    assert len(kept.samples()) == 50 - 5 * summary.dropped["out"] > 0


def test_a_sink_that_takes_some_blocks_at_once_gets_them_before_the_nodes_and_all_in_order():
    seen = []

    class Watch(Ticks):
        def process(self, samples):
            seen.append(("node", samples[0]))
            return ()

    class Eager(Keep):
        def write_at_once(self, block):
            if not len(block.samples) or block.samples[0] % 3 == 2:
                return False
            seen.append(("sink", block.samples[0]))
            self.kept.blocks[block.input].append(block)
            return True

    kept, chunks = Kept(), [item for n in range(12) for item in (0.02 * (n % 2), np.full(5, float(n)))]
    graph = hw.Graph().add("in", signal_source(chunks, live=True)).add("watch", Watch(), "in")
    graph.add("out", Eager(kept=kept), "in").add("rest", hw.sinks.Null(), "watch").run()
    assert seen[:2] == [("sink", 0), ("node", 0)]
    assert kept.samples().tolist() == np.repeat(range(12), 5).tolist()


def test_the_wait_for_a_dead_source_is_bounded():
    """The second source stays silent until the first one's events are out, which they are only if nobody waits."""
    kept = Kept()

    class Dying(Script):
        async def read(self, ports):
            yield {"x": np.zeros(5)}
            while not any(tick.t > 0.5 for tick in kept.events):
                await asyncio.sleep(0.01)
            yield {"x": np.zeros(5)}

    graph = hw.Graph().add("a", signal_source(paced(2), live=True))
    graph = graph.add("b", Dying(specs={"x": hw.SignalSpec(100)}, chunks=[], live=True, patience=0.3))
    graph = graph.add("both", Difference(), ["a", "b"]).add("joined", Ticks(), "both").add("alone", Ticks(), "a")
    graph.add("kept", Keep(kept=kept), ["joined", "alone"]).run()
    silence = max((gap for gap in kept.of("gap") if gap["channel"] == "b"), key=lambda gap: gap["duration"])
    assert silence["reason"] == "no data"
    assert silence["duration"] > 0.5


def test_unrelated_live_sources_do_not_wait_for_each_other():
    graph = hw.Graph().add("a", signal_source(paced(0.3), live=True)).add("b", signal_source([1.5], live=True))
    kept = collect(graph.add("x", Ticks(), "a").add("y", Ticks(), "b"), ["x", "y"])
    assert kept.arrivals[-1] - kept.arrivals[0] > 0.1  # as they came, and not all at once when b ended


def test_live_events_carry_the_wall_clock_and_a_step_does_not_move_t(monkeypatch):
    real, began = time.time, time.time()

    def chunks():
        yield from ({"x": item} if isinstance(item, np.ndarray) else item for item in paced(0.3))
        monkeypatch.setattr(time, "time", lambda: real() + 3600)
        yield from ({"x": item} if isinstance(item, np.ndarray) else item for item in paced(0.3))

    graph = hw.Graph().add("in", Script(specs={"x": hw.SignalSpec(100)}, chunks=chunks(), live=True))
    ticks = collect(graph.add("ticks", Ticks(), "in"), "ticks").events
    assert [tick.t for tick in ticks] == pytest.approx(0.04 + 0.05 * np.arange(12))
    stamps = [datetime.fromisoformat(tick["time"]).timestamp() - began for tick in ticks]
    assert 0 < stamps[0] < 60 < 3600 < stamps[-1] < 3660


@pytest.mark.parametrize("ppm", [-200, 200, -8000])
def test_the_clock_follows_drift_through_jitter(ppm):
    clock, random = SampleClock(), np.random.default_rng(0)
    for t in np.arange(0, 3600, 0.1):
        taken = 1000 + t / (1 + ppm / 1e6)
        clock.observe(t, taken + random.exponential(0.02))
    assert clock.position(taken) == pytest.approx(t, abs=0.005 + 3 * abs(ppm) / 1e6)


def test_back_off_doubles_to_a_limit_and_forgives():
    backoff = Backoff()
    assert [backoff.failed(backoff.retry_at) for _ in range(9)] == [0.5, 1, 2, 4, 8, 16, 32, 60, 60]
    assert backoff.failed(backoff.retry_at + 3600) == 0.5
