"""Lining a node's inputs up by time, whatever order they arrive in."""

import itertools
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any

import numpy as np

from heartwire.engine.bridge import Bridge
from heartwire.engine.contract import Node
from heartwire.engine.messages import Event, EventSpec, Samples, SignalSpec, Spec
from heartwire.engine.plan import Step, merged_spec
from heartwire.engine.stage import SignalStage, Stage
from heartwire.engine.wire import Inlet


@dataclass
class _EventStretch:
    spec: EventSpec
    stop: float = math.inf
    events: deque[Event] = field(default_factory=deque)

    def add(self, events: list[Event]) -> float:
        """Returns how far the stretch is now known to be complete."""
        self.events.extend(events)
        return self.spec.start

    def take(self, before: float) -> list[Event]:
        taken = []
        while self.events and self.events[0].t < before:
            taken.append(self.events.popleft())
        return taken

    drop = take

    def spec_from(self, t: float) -> Spec:
        return replace(self.spec, start=t)


@dataclass
class _SignalStretch:
    spec: SignalSpec
    stop: float = math.inf
    pieces: deque[Samples] = field(default_factory=deque)
    added: int = 0
    taken: int = 0

    def add(self, samples: Samples) -> float:
        self.pieces.append(samples)
        self.added += len(samples)
        return self.spec.time(self.added)

    def take(self, before: float) -> Samples:
        return np.concatenate([np.empty(0), *self.drop(before)])

    def drop(self, before: float) -> list[Samples]:
        until, dropped = self._index(before), []
        while self.pieces and self.taken < until:
            piece = self.pieces.popleft()
            dropped.append(piece[: until - self.taken])
            if len(piece) > until - self.taken:
                self.pieces.appendleft(piece[until - self.taken :])
            self.taken += len(dropped[-1])
        return dropped

    def spec_from(self, t: float) -> Spec:
        return replace(self.spec, start=max(self.spec.time(self._index(t)), t), delay=0.0)

    def _index(self, t: float) -> int:
        """Of the first sample at or after `t`, allowing for rounding."""
        return math.ceil((t - self.spec.start + self.spec.delay) * self.spec.rate - 1e-3)


class _Backlog:
    """What one input has delivered and the node has not yet seen."""

    def __init__(self, join: "JoinStage") -> None:
        self.join = join
        self.stretches: deque[_EventStretch | _SignalStretch] = deque()
        self.inside = False
        """Whether the join has reached the start of the oldest stretch."""
        self.complete = 0.0

    def open(self, spec: Spec) -> None:
        self.stretches.append(_SignalStretch(spec) if isinstance(spec, SignalSpec) else _EventStretch(spec))

    def push(self, data: Any) -> None:
        self.advance(self.stretches[-1].add(data))

    def close(self, t: float) -> None:
        self.stretches[-1].stop = t
        self.advance(t)

    def advance(self, t: float) -> None:
        if t > self.complete:
            self.complete = t
            self.join.catch_up()

    def gap(self, event: Event, end: float) -> None:
        self.join.gap(event, end)

    def next_edge(self) -> tuple[float, bool]:
        """When a stretch next starts or stops, and whether it is a start: at one instant, stops go first."""
        if not self.stretches:
            return math.inf, True
        return (self.stretches[0].stop, False) if self.inside else (self.stretches[0].spec.start, True)

    def cross_edge(self) -> None:
        if self.inside:
            self.stretches.popleft()
        else:
            self.stretches[0].drop(self.stretches[0].spec.start)  # a delayed signal opens with samples from before
        self.inside = not self.inside


class JoinStage(Stage):
    """Runs a node while all of its inputs are flowing. A gap in a required one restarts it."""

    def __init__(self, step: Step[Node], out: Inlet, live: bool) -> None:
        super().__init__(step, out, live)
        self.ports = [[_Backlog(self) for _ in step.inputs.get(port, ())] for port in step.part.inputs]
        self.backlogs = [backlog for port in self.ports for backlog in port]
        self.reached = 0.0

    def catch_up(self) -> None:
        horizon = min(backlog.complete for backlog in self.backlogs)
        if horizon <= self.reached:
            return
        while (edge := (backlog := min(self.backlogs, key=_Backlog.next_edge)).next_edge()[0]) < horizon:
            self._deliver(edge)
            self.close(edge)
            backlog.cross_edge()
            self._begin_if_flowing(edge)
        if horizon < math.inf:
            self._deliver(horizon)
        if not self.node:
            self._begin_if_flowing(horizon)  # after a failure
        if not self.node:
            self.advance(horizon)

    def _begin_if_flowing(self, t: float) -> None:
        if all(backlog.inside for backlog in self.backlogs):
            ports = [[backlog.stretches[0].spec_from(t) for backlog in port] for port in self.ports]
            self.begin([replace(merged_spec(specs), start=specs[0].start) if specs else None for specs in ports], t)

    def _deliver(self, until: float) -> None:
        ports = [[backlog.stretches[0] for backlog in port if backlog.inside] for port in self.ports]
        if self.node:
            self.process([_merged([stretch.take(until) for stretch in port]) for port in ports], self.reached, until)
        else:
            for stretch in itertools.chain(*ports):
                stretch.drop(until)
        self.reached = until


def stage_inlets(step: Step[Node], out: Inlet, live: bool) -> Sequence[Inlet]:
    """Make the stage that runs a node, and return an inlet for each stream that it reads."""
    if list(step.part.inputs.values()) == [SignalSpec]:
        return [SignalStage(step, out, live)]
    optional = [port in step.part.optional for port, streams in step.inputs.items() for _ in streams]
    wires = zip(JoinStage(step, out, live).backlogs, step.streams_in(), optional, strict=True)
    return [Bridge(backlog, stream.spec) if bridged else backlog for backlog, stream, bridged in wires]


def _merged(parts: list[Any]) -> Any:
    if len(parts) < 2:
        return parts[0] if parts else None
    return sorted((event for events in parts for event in events), key=attrgetter("t"))
