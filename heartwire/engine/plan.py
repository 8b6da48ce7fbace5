"""A checked graph: its parts, and the streams between them."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

from heartwire.engine.contract import Node, Sink, Source
from heartwire.engine.messages import EventSpec, SignalSpec, Spec
from heartwire.engine.parameters import Component

Part = TypeVar("Part", bound=Component, covariant=True)


@dataclass(frozen=True)
class Stream:
    """One output of a source or node."""

    name: str
    spec: Spec
    sources: frozenset[str]
    origin: str = ""
    """The source's stream that gives it wall-clock times: the one behind each node's first input."""
    latency: float = 0.0
    """The longest that the nodes so far hold data back."""


@dataclass(frozen=True)
class Step(Generic[Part]):
    name: str
    where: str
    part: Part
    inputs: Mapping[str, Sequence[Stream]] = field(default_factory=dict)
    outputs: Mapping[str, Stream] = field(default_factory=dict)
    labelled: frozenset[str] = frozenset()
    """A sink's inputs whose events are to name them."""
    optional: frozenset[str] = frozenset()
    """A source's ports that the graph can do without."""

    def streams_in(self) -> list[Stream]:
        return [stream for streams in self.inputs.values() for stream in streams]

    def specs(self) -> dict[str, Spec]:
        return {port: merged_spec([stream.spec for stream in streams]) for port, streams in self.inputs.items()}


@dataclass
class Plan:
    sources: list[Step[Source]] = field(default_factory=list)
    nodes: list[Step[Node]] = field(default_factory=list)
    """Each comes after those it reads."""
    sinks: list[Step[Sink]] = field(default_factory=list)

    @property
    def live(self) -> bool:
        return any(step.part.is_live() for step in self.sources)

    def groups(self) -> dict[str, str]:
        """A name for each source that it shares with those that it meets in a node."""
        groups = {step.name: step.name for step in self.sources}
        for step in self.nodes:
            meeting = [groups[name] for stream in step.outputs.values() for name in stream.sources]
            groups = {name: meeting[0] if group in meeting else group for name, group in groups.items()}
        return groups


def merged_spec(specs: Sequence[Spec]) -> Spec:
    """What arrives at a port that several event streams feed."""
    if len(specs) == 1:
        return specs[0]
    declared = [spec.emits for spec in specs if isinstance(spec, EventSpec)]
    return EventSpec({kind: names for emits in declared for kind, names in emits.items()} if all(declared) else {})


def start_node(node: Node, specs: Sequence[Spec | None], start: float = 0.0) -> Spec:
    """Start `node`, and return what it will put out."""
    spec = node.start(*specs)
    if node.output is EventSpec:
        return EventSpec(node.emits, start)
    if not isinstance(spec, SignalSpec):
        raise TypeError(f"start() must return a SignalSpec, not {type(spec).__name__}")
    return spec if spec.start >= start else replace(spec, start=start)


def try_node(step: Step[Node]) -> Step[Node]:
    """Start a copy of the node on its inputs' specs, to learn its output."""
    specs = list(map(step.specs().get, step.part.inputs))
    if len(specs) > 1:  # joining by time takes the delays out
        specs = [replace(spec, delay=0.0) if isinstance(spec, SignalSpec) else spec for spec in specs]
    trial = copy.deepcopy(step.part)
    spec = start_node(trial, specs)
    sources = frozenset(name for stream in step.streams_in() for name in stream.sources)
    latency = max(stream.latency for stream in step.streams_in()) + trial.latency()
    return replace(step, outputs={"": Stream(step.name, spec, sources, step.streams_in()[0].origin, latency)})
