"""Replacing a graph's sinks with one that gathers the report, and finding which events belong on which signal."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from heartwire.engine.contract import Sink, Source
from heartwire.engine.errors import InputError
from heartwire.engine.messages import MARKERS, Block, Event, EventSpec, SignalSpec
from heartwire.engine.plan import Plan, Step, Stream
from heartwire.graph import Graph
from heartwire.report.lane import Lane
from heartwire.report.sensor import Sensor
from heartwire.sinks import Null
from heartwire.sources import Replay
from heartwire.sources.playback import Playback


def wire_report(graph: Graph) -> tuple[Plan, list[Sensor]]:
    """The plan of a graph that replays a recording, and the sensors that running it fills."""
    graph = graph._into(Null)
    graph._blueprint.section("sinks")[0].choosy = False  # both its events and its signals are wanted
    plan = _with_markers(graph._plan())
    (source,), (sink,) = plan.sources, plan.sinks
    recorded = [stream for stream in source.outputs.values() if isinstance(stream.spec, SignalSpec)]
    if not recorded:
        raise InputError("the graph reads no signal, so there is nothing to draw; wire one to a node or a sink")
    outputs = {stream.name: stream for stream in [*sink.streams_in(), *source.outputs.values()]}
    events = [stream for stream in outputs.values() if isinstance(stream.spec, EventSpec)]
    signals = [stream for stream in outputs.values() if isinstance(stream.spec, SignalSpec)]
    groups = _grouped(plan, recorded, events)
    sensors = [_sensor(plan, group, groups, signals, events) for group in groups]
    gatherer = _Gatherer(sensors=sensors, complete=-math.inf if events else math.inf)
    step = Step(sink.name, "the report", gatherer, {name: [stream] for name, stream in outputs.items()})
    return replace(plan, sinks=[replace(step, labelled=frozenset(outputs))]), sensors


class _Gatherer(Sink):
    transport = True

    sensors: Any
    complete: Any
    """The time before which every event has come."""

    async def write(self, messages: Sequence[Block | Event]) -> None:
        for message in messages:
            if isinstance(message, Event) and message.type == "progress":
                self.complete = message.t
            else:
                for sensor in self.sensors:
                    sensor.take(message)
        for sensor in self.sensors:
            sensor.advance(self.complete)

    async def close(self, complete: bool) -> None:
        for sensor in self.sensors if complete else ():
            sensor.finish()


@dataclass
class _Group:
    """The events that are marked on one recorded signal."""

    signal: Stream
    events: list[Stream] = field(default_factory=list)


def _with_markers(plan: Plan) -> Plan:
    """The planner leaves them out of a graph that has no events of its own."""
    (source,) = plan.sources
    outputs = dict(source.outputs)
    if source.part.has_markers():
        name = f"{source.name}.{MARKERS}"
        outputs[MARKERS] = Stream(name, source.part.ports()[MARKERS], frozenset([source.name]), name)
    return replace(plan, sources=[replace(source, outputs=outputs)])


def _grouped(plan: Plan, recorded: Sequence[Stream], events: Sequence[Stream]) -> list[_Group]:
    """Two detectors of one kind on a signal get a group each, so that their beats and rates are never mixed."""
    groups: list[_Group] = []
    for signal in recorded:
        own: list[_Group] = []
        for stream in (stream for stream in events if stream.origin == signal.name):
            behind = _behind(plan, [stream])
            free = [group for group in own if not _kinds(group.events) & _kinds([stream])]
            if not free:
                own.append(_Group(signal))
            best = max(free or own[-1:], key=lambda group: len(behind & _behind(plan, group.events)))
            best.events.append(stream)
        groups += own
    used = _behind(plan, [stream for group in groups for stream in group.events])
    return groups + [_Group(signal) for signal in recorded if signal.name not in used]


def _sensor(
    plan: Plan, group: _Group, groups: Sequence[_Group], signals: Sequence[Stream], events: Sequence[Stream]
) -> Sensor:
    kinds, with_own_sensor = _kinds(group.events), {each.signal.name for each in groups}
    beside = _behind(plan, group.events) - with_own_sensor | {group.signal.name}
    shown = [group.signal, *(each for each in signals if each.origin in beside and each != group.signal)]
    lanes = {
        stream.name: Lane(_title(stream), stream.spec, _role(stream, group), is_recorded=stream.name == stream.origin)
        for stream in shown
        if isinstance(stream.spec, SignalSpec)
    }
    title = f"{_channel(plan.sources[0].part, _title(group.signal))} at {lanes[group.signal.name].spec.rate:g} Hz"
    if sum(each.signal == group.signal for each in groups) > 1:
        title += f", by {group.events[0].name}"
    of_no_signal = [stream for stream in events if all(stream not in each.events for each in groups)]
    needs = [_behind(plan, [stream], with_optional=False) for stream in group.events or [group.signal]]
    needed = {group.signal.name} | set(lanes).intersection(*needs)
    return Sensor(title, lanes, {stream.name for stream in group.events + of_no_signal}, needed, kinds)


def _behind(plan: Plan, streams: Sequence[Stream], with_optional: bool = True) -> set[str]:
    """The names of these streams, and of all that they are made from."""
    names = {stream.name for stream in streams}
    for step in reversed(plan.nodes):
        if step.name in names:
            ports = [port for port in step.inputs if with_optional or port not in step.part.optional]
            names.update(stream.name for port in ports for stream in step.inputs[port])
    return names


def _kinds(streams: Sequence[Stream]) -> set[str]:
    declared: list[Mapping[str, Any]] = [each.spec.emits for each in streams if isinstance(each.spec, EventSpec)]
    return {kind for emits in declared for kind in emits}


def _title(stream: Stream) -> str:
    return stream.name.rpartition(".")[2]


def _channel(source: Source, role: str) -> str:
    """What the recording calls the signal, so that a reader can see that the right one was taken."""
    if not isinstance(source, Playback) or (isinstance(source, Replay) and source._recorded):
        return role
    channels, index = source.recording().channels, source._bound[0][role]
    if channels[index].name:
        return f"channel “{channels[index].name}”"
    return f"channel {index}" if len(channels) > 1 else role


def _role(stream: Stream, group: _Group) -> str:
    """What a signal is, which decides how its beats are best seen. With none, it is shown as it is."""
    if stream.name != stream.origin or not group.events:
        return ""
    return "pcg" if stream == group.signal and "S1" in _kinds(group.events) else _title(stream)
