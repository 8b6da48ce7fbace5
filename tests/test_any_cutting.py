"""However the input is cut into blocks, the output is the same, bit for bit.

Nodes and graphs are taken from the registry, so new ones are tested without being named here.
"""

import itertools
from functools import cache
from typing import Literal, get_args, get_origin

import numpy as np
import pytest

import heartwire as hw
from heartwire import nodes
from heartwire.catalog import registry
from heartwire.engine.compose import roles
from heartwire.engine.parameters import REQUIRED, parameters_of
from tests.helpers import Script, collect, simulate

NODES = {name: cls for name, cls in registry.built_in.items() if issubclass(cls, hw.Node)}
EXAMPLES = {"low": 2.0, "high": 20.0, "rate": 70.0, "levels": [2, 4], "window": 0.05, "hop": 0.03}
"""Values for parameters without a default. Any other gets 10."""
DURATION = 26
CUTTINGS = {
    "single samples": lambda random: 1,
    "tiny and empty": lambda random: random.choice([0, 0, 1, 2, 3, 7, 50]),
    "any size": lambda random: int(np.exp(random.uniform(-1, 9))),
}


def with_gaps(samples, rate, *gaps):
    samples = samples.copy()
    for start, stop in gaps:
        samples[round(start * rate) : round(stop * rate) + 1] = np.nan
    return hw.Signal(samples, rate)


@cache
def sensors():
    rates = {"bcg_rate": 102.4, "pcg_rate": 500, "ppg_rate": 64}
    bcg, pcg, ppg, _ = simulate("bcg", "pcg", "ppg", duration=DURATION, irregularity=0.04, motion=[[5, 5.5]], **rates)
    return {
        "bcg": with_gaps(bcg, 102.4, (0, 0.1), (18, 18)),
        "pcg": with_gaps(pcg, 500, (15, 15.7), (15.71, 15.72)),
        "ppg": with_gaps(ppg, 64, (15.5, 16), (25.5, 26)),
    }


@cache
def candidates():
    """Streams of each kind. A node is tried on every combination that it accepts."""
    envelope = hw.apply(nodes.MovingAverage(window=0.03, hop=0.01), hw.apply(nodes.ShannonEnergy(), sensors()["pcg"]))
    pulses = hw.apply(nodes.SystolicPeak(), sensors()["ppg"])
    sounds = hw.apply(nodes.HistogramThreshold(), envelope)
    return {hw.SignalSpec: [sensors()["bcg"], envelope], hw.EventSpec: [sounds, pulses]}


def pieces(stream, size, random):
    if isinstance(stream, hw.Signal):
        at = 0
        while at < len(stream):
            yield stream.samples[at : (at := at + size(random))]
    else:
        t = 0.0
        while t < DURATION:
            since, t = t, min(t + size(random) / 100, DURATION)
            yield hw.Events([event for event in stream if since <= event.t < t], t)


def output(part, streams, size, seed):
    """Each port is cut by itself, so one may run far ahead of another."""
    random = np.random.default_rng(seed)
    specs = {port: hw.SignalSpec(s.rate) if isinstance(s, hw.Signal) else hw.EventSpec() for port, s in streams.items()}
    cut = [[{port: piece} for piece in pieces(stream, size, random)] for port, stream in streams.items()]
    chunks = [chunk for together in itertools.zip_longest(*cut) for chunk in together if chunk]
    graph = hw.Graph().add("in", Script(specs=specs, chunks=chunks))
    kept = collect(graph.add("part", part, {port: f"in.{port}" for port in streams}), "part")
    samples = kept.samples() if kept.blocks else np.empty(0)
    return [dict(event) for event in kept.events], samples.tobytes()


def compare_cuttings(part, streams):
    """Returns whether there was any output to compare."""
    events, samples = whole = output(part, streams, lambda random: 10**9, 0)
    for seed, (name, size) in enumerate(CUTTINGS.items()):
        assert output(part, streams, size, seed) == whole, f"{part} differs on {name}"
    return any(samples) or any(event["type"] != "gap" for event in events)


def variants(cls):
    """The node with its defaults, and with each switch and choice changed in turn."""
    parameters = parameters_of(cls)
    base = {name: EXAMPLES.get(name, 10) for name, parameter in parameters.items() if parameter.default is REQUIRED}
    yield cls(**base)
    for name, parameter in parameters.items():
        choices = get_args(parameter.annotation) if get_origin(parameter.annotation) is Literal else ()
        if parameter.annotation is bool:
            choices = (True, False)
        elif parameter.default is None and name in EXAMPLES:
            choices = (EXAMPLES[name],)
        yield from (cls(**base, **{name: choice}) for choice in choices if choice != parameter.default)


@pytest.mark.parametrize("name", NODES)
def test_node(name):
    cls = NODES[name]
    for node in variants(cls):
        combinations = itertools.product(*(candidates()[kind] for kind in cls.inputs.values()))
        had_output = [compare_cuttings(node, dict(zip(cls.inputs, streams, strict=True))) for streams in combinations]
        assert any(had_output), f"{node} gave nothing on any stream; add one that suits it to candidates()"


@pytest.mark.parametrize("name", registry.graphs)
def test_graph(name):
    needed = roles(hw.Graph.load(name)._blueprint).values()
    assert compare_cuttings(name, {role: sensors()[role] for role in needed})


def test_a_node_that_depends_on_the_cutting_is_caught():
    class Demean(hw.SignalNode):
        def process(self, samples):
            return samples - samples.mean()

    with pytest.raises(AssertionError, match="differs"):
        compare_cuttings(Demean(), {"signal": sensors()["bcg"]})
