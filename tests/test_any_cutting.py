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
from tests.helpers import DETECTORS, STORED, Script, collect, simulate

NODES = {name: cls for name, cls in registry.built_in.items() if issubclass(cls, hw.Node)}
EXAMPLES = {"low": 2.0, "high": 20.0, "rate": 70.0, "levels": [2, 4], "window": 0.05, "hop": 0.03}
"""Values for parameters without a default. Any other gets 10."""
DURATION = 42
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
    options = {"duration": DURATION, "irregularity": 0.04, "motion": [[1, 1.5]], "empty": [[39, DURATION]]}
    bcg, pcg, ppg, weight, _ = simulate("bcg", "pcg", "ppg", "weight", **options, **rates)
    return {
        "bcg": with_gaps(bcg, 102.4, (0, 0.1), (37, 37)),
        "weight": with_gaps(weight, 1, (36, 36)),
        "pcg": with_gaps(pcg, 500, (25, 25.7), (25.71, 25.72)),
        "ppg": with_gaps(ppg, 64, (25.5, 29), (DURATION - 0.5, DURATION)),
    }


@cache
def uses_in_graphs():
    """For each class of node, the inputs that it gets in the first shipped graph that has it."""
    uses = {}
    for name in DETECTORS:
        plan = hw.Graph.load(name)._plan()
        streams = {stream.name: sensors()[step.name] for step in plan.sources for stream in step.outputs.values()}
        for step in plan.nodes:
            inputs = {port: streams[stream.name] for port, (stream,) in step.inputs.items()}
            streams[step.name] = hw.apply(step.part, *inputs.values())
            uses.setdefault(type(step.part), inputs)
    return uses


def inputs_for(cls):
    cls = {nodes.MelEnvelope: nodes.PhaseSpectra, nodes.Mfcc: nodes.HeartSounds}.get(cls, cls)
    if cls in uses_in_graphs() and cls.inputs != {"signal": cls.output}:
        return uses_in_graphs()[cls]
    beats = uses_in_graphs()[nodes.HeartRate]["events"]
    signals = {port: sensors().get(port, sensors()["bcg"]) for port in cls.inputs}
    return {port: signals[port] if kind is hw.SignalSpec else beats for port, kind in cls.inputs.items()}


def pieces(stream, size, random):
    if isinstance(stream, hw.Signal):
        at = 0
        while at < len(stream):
            leap = 600 * (stream.rate > 1000 and random.random() < 0.01)  # or the fast streams would take minutes
            yield stream.samples[at : (at := at + size(random) + leap)]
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
    if cls is nodes.Classifier:
        yield from (cls(model=STORED / f"{method}-1.model") for method in ("hmm", "svm"))  # pcg-classify has phases
        return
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
    for node in variants(NODES[name]):
        assert compare_cuttings(node, inputs_for(NODES[name])), f"{node} gave nothing; extend inputs_for()"


@pytest.mark.parametrize("name", DETECTORS)
def test_graph(name):
    needed = roles(hw.Graph.load(name)._blueprint).values()
    assert compare_cuttings(name, {role: sensors()[role] for role in needed})


def test_a_node_that_depends_on_the_cutting_is_caught():
    class Demean(hw.SignalNode):
        def process(self, samples):
            return samples - samples.mean()

    with pytest.raises(AssertionError, match="differs"):
        compare_cuttings(Demean(), {"signal": sensors()["bcg"]})
