"""What a classifier would hear in a recording: the graph `pcg-classify`, with a collector in the classifier's place."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from heartwire.engine.contract import Node, Ports
from heartwire.engine.messages import Event, EventFields, EventSpec, Samples, SignalSpec, Spec
from heartwire.graph import Graph
from heartwire.nodes.classifiers.classifier import INPUTS
from heartwire.nodes.classifiers.ears import Heard
from heartwire.nodes.classifiers.judges import JUDGES


@dataclass(frozen=True)
class Example:
    label: str
    subject: str
    heard: Sequence[Heard]

    def cycles(self) -> list[Samples]:
        return [each.features for each in self.heard if each.cycle_end is not None]


class _Collector(Node):
    inputs: ClassVar[Ports] = INPUTS
    optional: ClassVar[tuple[str, ...]] = ("cycles", "quality")
    output: ClassVar[type[Spec]] = EventSpec
    emits: ClassVar[EventFields] = {"heard": ("heard",)}

    method: str

    def start(self, signal: SignalSpec, cycles: EventSpec | None, quality: EventSpec | None) -> None:
        self._ear = JUDGES[self.method].ear(signal, cycles, quality)
        self._since = self.now

    def process(self, samples: Samples, cycles: Sequence[Event], quality: Sequence[Event]) -> Iterable[Event]:
        since, self._since = self._since, self.now
        return [Event("heard", since, heard=heard) for heard in self._ear.hear(samples, cycles or (), quality or ())]

    def latency(self) -> float:
        return 0.0


def listen(graph: Graph, method: str) -> list[Heard]:
    """`graph` has a recording, and a node named `classifier`."""
    graph = graph._copy()
    tables = graph._blueprint.tables
    tables["classifier"] = replace(tables["classifier"], type=_Collector, values={"method": method})
    return [event["heard"] for event in graph.events() if event.type == "heard"]
