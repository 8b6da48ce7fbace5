"""What goes where on the page, worked out from the plan."""

from dataclasses import dataclass, field
from typing import Any

from heartwire.engine.contract import Sink
from heartwire.engine.messages import MARKERS, EventSpec, SignalSpec
from heartwire.engine.plan import Plan, Step, Stream
from heartwire.engine.registry import type_name


@dataclass
class Panel:
    """One sensor's signals, with what one detector makes of them."""

    title: str
    origin: str
    inputs: list[str] = field(default_factory=list)
    """The dashboard's inputs of events. The quality that one reports holds for all."""
    events: list[str] = field(default_factory=list)
    signals: list[str] = field(default_factory=list)


class Layout:
    def __init__(self, plan: Plan, dashboard: Step[Sink]) -> None:
        self.plan, self.dashboard = plan, dashboard
        self.streams = {each.name: each for step in (*plan.sources, *plan.nodes) for each in step.outputs.values()}
        self._lineage = {name: {name} for name in self.streams}
        for step in plan.nodes:
            self._lineage[step.name].update(*(self._lineage[stream.name] for stream in step.streams_in()))
        self.panels: list[Panel] = []
        for name, streams in dashboard.inputs.items():
            if isinstance(streams[0].spec, EventSpec) and not self._is_markers(streams[0]):
                self._place_events(name, [stream.name for stream in streams])
        for stream in dashboard.streams_in():
            if isinstance(stream.spec, SignalSpec):
                self._place_signal(stream)
        for stream in filter(self._is_markers, dashboard.streams_in()):
            self._place_markers(stream)

    def describe(self) -> list[dict[str, Any]]:
        """The graph: a box for each stream and each other sink, after those that it reads."""
        boxes = []
        for step in (*self.plan.sources, *self.plan.nodes, *self.plan.sinks):
            box = {"type": type_name(type(step.part)), "reads": list({each.name: 0 for each in step.streams_in()})}
            boxes += [box | self._describe(stream) for stream in step.outputs.values()]
            if not step.outputs and step is not self.dashboard:
                boxes.append(box | {"name": step.name, "kind": "sink"})
        return boxes

    def _describe(self, stream: Stream) -> dict[str, Any]:
        spec, shared = stream.spec, {"name": stream.name, "origin": stream.origin, "clock": self._clock(stream)}
        if isinstance(spec, SignalSpec):
            return shared | {"kind": "signal", "rate": spec.rate, "unit": spec.unit, "delay": spec.delay}
        return shared | {"kind": "events", "emits": list(spec.emits)}

    def _clock(self, stream: Stream) -> str:
        """The stream that says what time it is for this one. Live sources that do not meet drift apart."""
        groups = self.plan.groups()
        peers = [step for step in self.plan.sources if groups[step.name] == groups[min(stream.sources)]]
        ports = [port for step in peers for port in step.outputs.values()]
        return max(ports, key=lambda port: getattr(port.spec, "rate", 0)).name

    def _place_events(self, input: str, names: list[str]) -> None:
        """Beside their closest relatives from the same signal, unless those put out the same types of event."""
        origin, lineage = self.streams[names[0]].origin, self._behind(names)
        fitting = [
            panel
            for panel in self.panels
            if panel.origin == origin and not self._types(panel.events) & self._types(names)
        ]
        if panel := max(fitting, key=lambda panel: len(self._behind(panel.events) & lineage), default=None):
            panel.title = self._title(origin)
        else:
            self.panels.append(panel := Panel(input, origin))
        panel.inputs.append(input)
        panel.events += names
        raw = [name for name, each in self.streams.items() if name == each.origin and isinstance(each.spec, SignalSpec)]
        panel.signals = sorted(self._behind(panel.events).intersection(raw), key=lambda name: (name != origin, name))

    def _place_signal(self, stream: Stream) -> None:
        panel = next((panel for panel in self.panels if stream.origin in panel.signals), None) or self._relayed(stream)
        if not panel:
            self.panels.append(panel := Panel(self._title(stream.origin), stream.origin))
            panel.signals += [stream.origin] * isinstance(self.streams[stream.origin].spec, SignalSpec)
        if stream.name not in panel.signals:
            panel.signals.append(stream.name)

    def _relayed(self, signal: Stream) -> Panel | None:
        """A source's own events do not say which signal they are about. With one port of them, take it as all."""
        origins = [(panel, self.streams[panel.origin]) for panel in self.panels]
        own = [panel for panel, each in origins if isinstance(each.spec, EventSpec) and each.sources == signal.sources]
        return own[0] if len(own) == 1 else None

    def _place_markers(self, markers: Stream) -> None:
        for panel in self.panels:
            if self.streams[panel.origin].sources == markers.sources:
                panel.events.append(markers.name)

    def _is_markers(self, stream: Stream) -> bool:
        return stream.name == stream.origin and stream.name.endswith(f".{MARKERS}")

    def _title(self, origin: str) -> str:
        source, _, port = origin.partition(".")
        return source if port == "signal" else port

    def _behind(self, names: list[str]) -> set[str]:
        return {ancestor for name in names for ancestor in self._lineage[name]}

    def _types(self, names: list[str]) -> set[str]:
        return {kind for name in names for kind in getattr(self.streams[name].spec, "emits", ())}
