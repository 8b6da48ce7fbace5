"""Gathering a sink's inputs into its outbox, with events in an order that block sizes cannot change."""

import heapq
import itertools
import math
from collections import Counter

import numpy as np

from heartwire.engine.clock import Timeline
from heartwire.engine.messages import Block, Event, EventSpec, Samples, SignalSpec
from heartwire.engine.outbox import Outbox
from heartwire.engine.plan import Stream
from heartwire.engine.wire import Inlet

_GAP_RANK = -1
PROGRESS_INTERVAL = 0.5


class Collector:
    """Holds each event until every input is complete past it. Ties go in the order of the inputs.

    A gap takes its place when it ends: nothing could be released during a long one otherwise.
    """

    def __init__(self, outbox: Outbox) -> None:
        self.outbox = outbox
        self.counts: Counter[tuple[str, str]] = Counter()
        """Events by stream and type."""
        self._inlets: list[_EventInlet] = []
        self._complete: list[float] = []
        self._held: list[tuple[float, int, str, float, str, int, Event]] = []
        self._arrivals = itertools.count()
        self._last_gaps: dict[str, Event] = {}
        self._progress_due = 0.0 if outbox.step.part.transport else math.inf

    def inlet(self, name: str, stream: Stream, timeline: Timeline) -> Inlet:
        label = name if name in self.outbox.step.labelled else ""
        if isinstance(stream.spec, SignalSpec):
            return _SignalInlet(self, name, label, timeline)
        self._complete.append(0.0)
        self._inlets.append(_EventInlet(self, stream.name, label, timeline, len(self._inlets)))
        return self._inlets[-1]

    def hold(self, event: Event, t: float, rank: int, stream: str, label: str, timeline: Timeline) -> None:
        self.counts[stream, event.type] += rank != _GAP_RANK or list(self._last_gaps.values()).count(event) == 1
        if label or timeline.latest:
            added = {"time": timeline.wall_time(event.t), "input": label}
            event = Event(**{**event, **{name: value for name, value in added.items() if value}})
        heapq.heappush(self._held, (t, rank, stream, event.t, label, next(self._arrivals), event))

    def gap(self, event: Event, end: float, label: str, timeline: Timeline) -> None:
        if event is not self._last_gaps.get(label):  # it arrives once by each path
            self._last_gaps[label] = event
            self.hold(event, end, _GAP_RANK, event.get("channel", ""), label, timeline)
            self._release()

    def advance(self, rank: int, t: float) -> None:
        self._complete[rank] = t
        if self._held or t >= self._progress_due:
            self._release()

    def hasten_progress(self) -> None:
        if self._progress_due < math.inf:
            self._progress_due = 0.0

    def _release(self) -> None:
        horizon = min(self._complete, default=math.inf)
        while self._held and self._held[0][0] < horizon:
            self.outbox.put_event(heapq.heappop(self._held)[-1])
            self.hasten_progress()
        if self._progress_due <= horizon < math.inf:
            self._progress_due = horizon + PROGRESS_INTERVAL
            for label in dict.fromkeys(inlet.label for inlet in self._inlets):
                inlets = [inlet for inlet in self._inlets if inlet.label == label]
                since, time = max(inlet.since for inlet in inlets), inlets[0].timeline.wall_time(horizon)
                unbroken_since = since if since < math.inf else None
                self.outbox.put_event(Event("progress", horizon, since=unbroken_since, time=time, input=label))


class _EventInlet:
    def __init__(self, collector: Collector, stream: str, label: str, timeline: Timeline, rank: int) -> None:
        self.collector, self.stream, self.label, self.timeline, self.rank = collector, stream, label, timeline, rank
        self.since = math.inf
        """When the present stretch began."""

    def open(self, spec: EventSpec) -> None:
        self.since = spec.start
        self.collector.hasten_progress()

    def push(self, events: list[Event]) -> None:
        for event in events:
            self.collector.hold(event, event.t, self.rank, self.stream, self.label, self.timeline)

    def close(self, t: float) -> None:
        self.since = math.inf
        self.collector.hasten_progress()
        self.advance(t)

    def advance(self, t: float) -> None:
        self.collector.advance(self.rank, t)

    def gap(self, event: Event, end: float) -> None:
        self.collector.gap(event, end, self.label, self.timeline)


class _SignalInlet:
    def __init__(self, collector: Collector, name: str, label: str, timeline: Timeline) -> None:
        self.collector, self.name, self.label, self.timeline = collector, name, label, timeline
        self.outbox = collector.outbox
        self.gap_reached: float | None = None

    def open(self, spec: SignalSpec) -> None:
        self.start, self.rate, self.delay, self.count, self.gap_reached = spec.start, spec.rate, spec.delay, 0, None

    def push(self, samples: Samples) -> None:
        t = self.start + self.count / self.rate
        self.outbox.put_block(Block(self.name, t, samples, "", self.timeline.latest, self.delay))
        self.count += len(samples)

    def close(self, t: float) -> None:
        pass

    def advance(self, t: float, reason: str = "") -> None:
        self.gap_reached = t
        self.outbox.put_block(Block(self.name, t, np.empty(0), reason, self.timeline.latest))

    def gap(self, event: Event, end: float) -> None:
        if self.gap_reached is not None:
            self.advance(self.gap_reached, event["reason"])
        self.collector.gap(event, end, self.label, self.timeline)
