"""Gathering a sink's inputs into its outbox, with events in an order that block sizes cannot change."""

import heapq
import itertools
import math
from collections import Counter

import numpy as np

from heartwire.engine.clock import SampleClock
from heartwire.engine.messages import Block, Event, EventSpec, Samples, SignalSpec, Spec
from heartwire.engine.outbox import Outbox
from heartwire.engine.wire import Inlet

_GAP_RANK = -1


class Collector:
    """Holds each event until every input is complete past it. Ties go in the order of the inputs.

    A gap takes its place when it ends: nothing could be released during a long one otherwise.
    """

    def __init__(self, outbox: Outbox, clock: SampleClock | None) -> None:
        self.outbox = outbox
        self.clock = clock
        self.counts: Counter[tuple[str, str]] = Counter()
        """Events by stream and type."""
        self._complete: list[float] = []
        self._held: list[tuple[float, int, str, float, int, Event]] = []
        self._arrivals = itertools.count()
        self._last_gap: Event | None = None

    def inlet(self, name: str, stream: str, spec: Spec) -> Inlet:
        if isinstance(spec, SignalSpec):
            return _SignalInlet(self, name)
        self._complete.append(0.0)
        return _EventInlet(self, stream, len(self._complete) - 1)

    def hold(self, event: Event, t: float, rank: int, stream: str) -> None:
        self.counts[stream, event.type] += 1
        heapq.heappush(self._held, (t, rank, stream, event.t, next(self._arrivals), event))

    def gap(self, event: Event, end: float) -> None:
        if event is not self._last_gap:  # it arrives once by each path
            self._last_gap = event
            self.hold(event, end, _GAP_RANK, event.get("channel", ""))
            self._release()

    def advance(self, rank: int, t: float) -> None:
        self._complete[rank] = t
        if self._held:
            self._release()

    def _release(self) -> None:
        horizon = min(self._complete, default=math.inf)
        while self._held and self._held[0][0] < horizon:
            event = heapq.heappop(self._held)[-1]
            if self.clock:
                event = Event(**{**event, "time": self.clock.wall_time(event.t)})
            self.outbox.put_event(event)


class _EventInlet:
    def __init__(self, collector: Collector, stream: str, rank: int) -> None:
        self.collector, self.stream, self.rank = collector, stream, rank

    def open(self, spec: EventSpec) -> None:
        pass

    def push(self, events: list[Event]) -> None:
        for event in events:
            self.collector.hold(event, event.t, self.rank, self.stream)

    def close(self, t: float) -> None:
        self.advance(t)

    def advance(self, t: float) -> None:
        self.collector.advance(self.rank, t)

    def gap(self, event: Event, end: float) -> None:
        self.collector.gap(event, end)


class _SignalInlet:
    def __init__(self, collector: Collector, name: str) -> None:
        self.collector, self.outbox, self.name = collector, collector.outbox, name

    def open(self, spec: SignalSpec) -> None:
        self.start, self.rate, self.count = spec.start, spec.rate, 0

    def push(self, samples: Samples) -> None:
        self.outbox.put_block(Block(self.name, self.start + self.count / self.rate, samples))
        self.count += len(samples)

    def close(self, t: float) -> None:
        pass

    def advance(self, t: float) -> None:
        self.outbox.put_block(Block(self.name, t, np.empty(0)))

    def gap(self, event: Event, end: float) -> None:
        self.collector.gap(event, end)
