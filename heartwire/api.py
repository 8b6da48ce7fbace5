"""The names that `heartwire` exports."""

from heartwire.engine.contract import Detector, EventNode, Node, SignalNode, Sink, Source
from heartwire.engine.errors import GraphError, HeartwireError, InputError, RunError
from heartwire.engine.messages import Block, Event, Events, EventSpec, Gap, Samples, SignalSpec
from heartwire.engine.parameters import Hertz, Seconds
from heartwire.engine.runtime import Summary
from heartwire.graph import Graph
from heartwire.offline import Signal, apply

__all__ = [
    "Block",
    "Detector",
    "Event",
    "EventNode",
    "EventSpec",
    "Events",
    "Gap",
    "Graph",
    "GraphError",
    "HeartwireError",
    "Hertz",
    "InputError",
    "Node",
    "RunError",
    "Samples",
    "Seconds",
    "Signal",
    "SignalNode",
    "SignalSpec",
    "Sink",
    "Source",
    "Summary",
    "apply",
]
