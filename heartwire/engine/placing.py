"""Giving live data its place in stream time."""

import math
import time
from collections import deque
from dataclasses import dataclass, replace
from typing import Any

from heartwire.engine.clock import SampleClock, unix
from heartwire.engine.contract import Source
from heartwire.engine.feed import Feed, SignalFeed
from heartwire.engine.messages import Block, Event, Events, Gap

AT_ONCE = 0.05
"""Sources whose first data is this close in time start together."""
LEAD = 2.0
"""How far a signal may run ahead of the one that sets the pace."""
_DRIFT = "clock drift"
_NEVER_SO_LATE = 3600.0


class Shifts:
    """What is added to the times of other graphs' runs, so that all sources that hear one stay together."""

    def __init__(self) -> None:
        self._latest: deque[tuple[str, float]] = deque(maxlen=64)

    def of(self, timebase: str) -> float | None:
        return dict(self._latest).get(timebase) if timebase else None

    def note(self, timebase: str, shift: float) -> None:
        self._latest.append((timebase, shift))


@dataclass(eq=False)
class Pace:
    """What streams that meet in a node share: a clock, set by the fastest signal that is flowing."""

    clock: SampleClock
    shifts: Shifts
    leader: Feed | None = None

    def is_set_by(self, feed: Feed) -> bool:
        if not self.leader or self.leader.adrift or feed.rate > self.leader.rate:
            self.leader = feed
        return self.leader is feed


class ByArrival:
    """For a device: its samples are counted, and after an interruption the clock says where they go."""

    def __init__(self, pace: Pace) -> None:
        self.pace, self.clock = pace, pace.clock

    def place(self, feed: Feed, data: Any, arrival: float) -> None:
        if isinstance(data, Gap):
            feed.push(replace(data, duration=None) if feed.adrift else data)  # the clock has counted it already
            return
        if isinstance(feed, SignalFeed):
            if not len(data):
                return
            self._resume(feed, self.clock.position(arrival) - len(data) / feed.rate)
        if self.pace.is_set_by(feed):
            self.clock.observe(feed.position + len(data) / feed.rate if feed.rate else data.complete, arrival)
        elif feed.rate and self._is_ahead(feed, arrival):
            feed.skip(_DRIFT, feed.position)
            return
        feed.timeline.follow(feed.position, time.time() - self.clock.position(time.monotonic()))
        feed.push(data)

    def _resume(self, feed: SignalFeed, taken_at: float) -> None:
        fresh = not feed.position and feed.reason is None
        if feed.adrift and taken_at > feed.position + fresh * max(AT_ONCE, 1 / feed.rate):
            feed.skip("no data", taken_at)

    def _is_ahead(self, feed: Feed, arrival: float) -> bool:
        """A second crystal that runs fast. Its samples are left out until it is level again."""
        now = max(self.clock.position(arrival), self.pace.leader.position if self.pace.leader else 0.0)
        waiting = isinstance(feed, SignalFeed) and feed.reason == _DRIFT
        return feed.position > now + (0.0 if waiting else LEAD)


class ByOwnTime:
    """For another graph's output: it keeps its times, shifted only where this run's time has begun without it."""

    def __init__(self, pace: Pace, source: Source, feeds: list[Feed]) -> None:
        self.pace, self.clock, self.source, self.feeds = pace, pace.clock, source, feeds
        self.shift: float | None = None

    def place(self, feed: Feed, data: Any, arrival: float) -> None:
        if isinstance(data, Gap):  # its time starts over
            self.shift = None
            feed.interrupt(data.reason)
            return
        t = data.t if isinstance(data, Block) else data.complete
        if self.shift is None or feed.position - (t + self.shift) > _NEVER_SO_LATE:
            now = max(self.clock.position(arrival), *(other.position for other in self.feeds))
            shared = self.pace.shifts.of(self.source.timebase) if self.shift is None else None
            self.shift = shared if shared is not None else now - t if self.clock.started() else 0.0
            self.pace.shifts.note(self.source.timebase, self.shift)
        if isinstance(data, Block):
            if data.t + self.shift < feed.position - 0.5 / feed.rate:
                return  # the graph has stopped waiting for it
            feed.push(data.shifted(self.shift))
        else:
            feed.push(self._events(feed, data, self.shift))
        self.clock.observe(max(other.position for other in self.feeds), arrival)

    def _events(self, feed: Feed, data: Events, shift: float) -> Events:
        events = [Event(**{**event, "t": event.t + shift}) for event in data.events]
        events = [event for event in events if event.type == "gap" or event.t >= feed.position]
        for event in events:
            if event.type != "gap" and (moment := unix(event.get("time"))):
                feed.timeline.add((math.nextafter(event.t, -1), moment + 0.0005 - event.t))  # mid-millisecond
        return Events(events, data.complete + shift)
