"""Replays: gaps, joins, back-pressure and failures."""

import asyncio
import tracemalloc
from typing import ClassVar

import numpy as np
import pytest

import heartwire as hw
from heartwire import nodes
from tests.helpers import DETECTORS, Keep, Kept, Script, collect, signal_source

NAN = np.nan


class Total(hw.SignalNode):
    def start(self, spec):
        self.total = 0.0
        return spec

    def process(self, samples):
        out = self.total + samples.cumsum()
        self.total = out[-1]
        return out


class Difference(hw.Node):
    inputs: ClassVar = {"a": hw.SignalSpec, "b": hw.SignalSpec}
    output: ClassVar = hw.SignalSpec

    def start(self, a, b):
        return a

    def process(self, a, b):
        return a[: len(b)] - b[: len(a)]


def gaps(kept):
    return [(round(gap.t, 6), round(gap["duration"], 6), gap["reason"]) for gap in kept.of("gap")]


def test_nodes_restart_after_each_kind_of_gap_and_time_goes_on():
    chunks = [np.array([1, 1, NAN]), np.array([np.inf, 1, 1]), hw.Gap(0.3, "lost"), hw.Gap(0.2, "lost"), np.ones(2)]
    graph = hw.Graph().add("in", signal_source([*chunks, np.array([NAN])], rate=10)).add("total", Total(), "in")
    kept = collect(graph, ["total", "in"])
    blocks = [(round(block.t, 6), block.samples.tolist()) for block in kept.blocks["total"] if len(block.samples)]
    assert blocks == [(0, [1, 2]), (0.4, [1, 2]), (1.1, [1, 2])]
    assert gaps(kept) == [(0.2, 0.2, "invalid samples"), (0.6, 0.5, "lost"), (1.3, 0.1, "invalid samples")]


def test_a_join_lines_up_a_delayed_branch():
    graph = hw.Graph().add("in", signal_source(np.split(np.arange(100.0), [3, 4, 50])))
    graph = graph.add("late", nodes.MovingAverage(window=0.11), "in").add("difference", Difference(), ["in", "late"])
    difference = collect(graph, "difference").samples()
    assert len(difference) == 95
    np.testing.assert_allclose(difference[5:], 0, atol=1e-12)


def test_a_join_runs_only_while_both_sources_flow():
    a, b = np.arange(100.0), np.arange(80.0)
    a[20:30], b[25:40] = NAN, NAN
    graph = hw.Graph().add("a", signal_source([a])).add("b", signal_source(np.split(b - 1, 16)))
    kept = collect(graph.add("difference", Difference(), {"b": "b", "a": "a"}), "difference")
    assert kept.samples().tolist() == [1] * 60
    assert [(gap.t, gap["channel"]) for gap in kept.of("gap")] == [(0.2, "a"), (0.25, "b")]


def test_an_optional_input_may_be_absent_and_its_gaps_restart_nothing():
    class Either(Difference):
        optional: ClassVar = ("b",)

        def process(self, a, b):
            return a if b is None else np.where(np.isnan(b), a, b)

    b = np.where(np.arange(100) // 10 == 4, NAN, 2.0)
    graph = hw.Graph().add("a", signal_source([np.ones(100)]))
    assert collect(graph.add("either", Either(), "a"), "either").samples().tolist() == [1] * 100
    kept = collect(graph.add("b", signal_source(np.split(b, 4))).add("either", Either(), ["a", "b"]), "either")
    assert kept.samples().tolist() == np.nan_to_num(b, nan=1).tolist()
    assert gaps(kept) == [(0.4, 0.1, "invalid samples")]


def test_sources_are_read_in_step():
    order = []

    def chunks(name, size):
        for _ in range(600 // size):
            order.append((name, size))
            yield {"x": np.zeros(size)}

    graph = hw.Graph()
    for name, size in {"a": 10, "b": 60}.items():
        graph = graph.add(name, Script(specs={"x": hw.SignalSpec(100)}, chunks=chunks(name, size)))
    collect(graph, ["a", "b"])
    assert np.abs(np.cumsum([size if name == "a" else -size for name, size in order])).max() <= 60


def test_a_node_that_works_in_place_does_not_spoil_its_neighbour():
    class Clear(hw.SignalNode):
        def process(self, samples):
            samples[:] = 0
            return samples

    kept = collect(hw.Graph().add("in", signal_source([np.ones(3)])).add("clear", Clear(), "in"), ["clear", "in"])
    assert kept.samples("in.x").tolist() == [1, 1, 1]


def test_a_replay_waits_for_a_slow_sink_and_loses_nothing():
    kept, leads = Kept(), []

    def chunks():
        for number in range(200):
            leads.append(number - len(kept.blocks["in.x"]))
            yield {"x": np.full(20_000, float(number))}

    graph = hw.Graph().add("in", Script(specs={"x": hw.SignalSpec(100)}, chunks=chunks()))
    summary = graph.add("slow", Keep(kept=kept, pause=0.01), "in").run()
    assert np.array_equal(kept.samples(), np.repeat(np.arange(200), 20_000))
    assert max(leads) < 20
    assert (summary.dropped, kept.complete) == ({}, True)


@pytest.mark.parametrize("name", DETECTORS)
def test_memory_does_not_grow_with_the_stream(name):
    def peak(seconds):
        ports = {"bcg": ["s.bcg"], "pcg": ["s.pcg"], "vtt": ["s.pcg", "s.ppg"]}[name[:3]]
        graph = hw.Graph().add("s", hw.sources.Simulator(duration=seconds, pcg_rate=500)).add("g", name, ports)
        graph = graph.add("drop", hw.sinks.Null(), "g")
        tracemalloc.start()
        try:
            graph.run()
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(20)  # loads the kernels
    short, long = (peak(30), peak(60)) if name == "pcg-split" else (peak(90), peak(300))  # that one is slow
    assert long < short + 60_000


class Explode(hw.SignalNode):
    def process(self, samples):
        if samples.max() > 1:
            raise ZeroDivisionError("boom")
        return samples


def test_a_failing_node_is_named_with_its_inputs_time():
    kept = Kept()
    graph = hw.Graph().add("in", signal_source([np.zeros(250), np.full(50, 2.0)])).add("fine", Total(), "in")
    graph = graph.add("bad", Explode(), "fine").add("kept", Keep(kept=kept), "bad")
    with pytest.raises(hw.RunError, match=r"\[nodes.bad\] failed .* t = 2.500 to 3.000 s: ZeroDivisionError: boom"):
        graph.run()
    assert (len(kept.samples()), kept.complete) == (250, False)


def test_a_failing_source_or_sink_is_named():
    class Full(hw.Sink):
        async def write(self, messages):
            raise OSError("disk full")

    with pytest.raises(hw.RunError, match=r"\[sources.in\] failed at t = 1.000 s: OSError: gone"):
        collect(hw.Graph().add("in", signal_source([np.zeros(100), OSError("gone")])), "in")
    with pytest.raises(hw.RunError, match=r"\[sinks.out\] failed: OSError: disk full"):
        hw.Graph().add("in", hw.sources.Simulator()).add("out", Full(), "in.pcg").run()


@pytest.mark.parametrize(
    ("base", "result", "expected"),
    [
        (hw.SignalNode, None, "one-dimensional numpy array"),
        (hw.SignalNode, np.array([NAN]), "put out NaN"),
        (hw.Detector, [{"t": 1}], "must return Event objects"),
        (hw.Detector, [hw.Event("x", 0.5), hw.Event("x", 0.4)], "in order of time"),
        (hw.Detector, [hw.Event("x", 0.5)], "within latency"),
    ],
)
def test_a_node_that_breaks_the_contract_is_told_how(base, result, expected):
    class Wrong(base):
        def process(self, samples):
            return result

    with pytest.raises(hw.RunError, match=expected):
        collect(hw.Graph().add("in", signal_source([np.zeros(500)] * 2)).add("wrong", Wrong(), "in"), "wrong")


def test_a_sinks_broken_pipe_is_a_failure_like_any_other():
    class Peerless(hw.Sink):
        async def write(self, messages):
            raise BrokenPipeError

    with pytest.raises(hw.RunError, match=r"\[sinks.out\] failed: BrokenPipeError"):
        hw.Graph().add("in", signal_source([np.zeros(1)])).add("out", Peerless(), "in").run()
    live = hw.Graph().add("in", signal_source([np.zeros(50), 0.05, np.zeros(50)], live=True))
    assert live.add("out", Peerless(), "in").run().seconds == 1


@pytest.mark.parametrize(
    ("chunk", "expected"), [(asyncio.CancelledError(), "CancelledError"), ({"X": np.zeros(1)}, 'did you mean "x"')]
)
def test_a_sources_slip_does_not_pass_for_its_end(chunk, expected):
    with pytest.raises(hw.RunError, match=expected):
        collect(hw.Graph().add("in", signal_source([np.zeros(1), chunk])), "in")
