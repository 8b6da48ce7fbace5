"""Where a source's data enters the graph: counted into time, and cut into stretches at gaps."""

import math
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from heartwire.engine.clock import Timeline
from heartwire.engine.messages import Block, Event, Events, EventSpec, Gap, Samples, SignalSpec, Spec
from heartwire.engine.stage import all_below, as_samples
from heartwire.engine.wire import Inlet, report_gap

_LARGEST = 1e100  # beyond any measurement, and a cube of it still fits a float


class SignalFeed:
    def __init__(self, channel: str, spec: SignalSpec, out: Inlet, timeline: Timeline) -> None:
        self.channel, self.spec, self.rate, self.out, self.timeline = channel, spec, spec.rate, out, timeline
        self.gaps = 0
        self.origin, self.count = spec.start, 0
        self.flowing = False
        self.adrift = True
        """True while nobody knows when the next sample was taken. A live run then asks the clock."""
        self.gap_start = 0.0
        self.reason: str | None = None
        """Of the gap under way. Empty while a recording has not yet said."""

    @property
    def position(self) -> float:
        return self.origin + self.count / self.rate

    def push(self, data: Any) -> None:
        if isinstance(data, Gap):
            self.skip(data.reason, self.position + (data.duration or 0.0))
            self.adrift |= data.duration is None
            return
        data = self._go_to(data) if isinstance(data, Block) else as_samples(data)
        if not len(data):
            return
        if self.flowing and all_below(data, _LARGEST):
            self.count += len(data)
            self.out.push(data)
            return
        valid = np.abs(data) < _LARGEST
        for run in np.split(data, np.flatnonzero(valid[1:] != valid[:-1]) + 1):
            if abs(run[0]) < _LARGEST:
                self._resume()
                self.count += len(run)
                self.out.push(run)
            else:
                self._interrupt("invalid samples")
                self.count += len(run)
                self.out.advance(self.position)
        self.adrift = False

    def skip(self, reason: str, until: float) -> None:
        self._interrupt(reason)
        self.origin, self.count = max(until, self.position), 0
        self.out.advance(self.position)

    def interrupt(self, reason: str) -> None:
        self.skip(reason, self.position)

    def cut_adrift(self, reason: str, until: float) -> None:
        self.skip(reason, until)
        self.adrift = True

    def finish(self) -> None:
        if self.flowing:
            self.out.close(self.position)
        self._report_gap()
        self.out.advance(math.inf)

    def _go_to(self, block: Block) -> Samples:
        self.timeline.add(block.clock)
        if block.delay not in (None, self.spec.delay):
            self.spec = replace(self.spec, delay=block.delay or 0.0)
        if (
            not len(block.samples)
            or self.reason is not None
            or block.t > self.position + self.flowing * 0.5 / self.rate
        ):
            self.skip(block.gap, block.t)
        return block.samples

    def _interrupt(self, reason: str) -> None:
        if self.reason is None:
            self.gap_start, self.gaps = self.position, self.gaps + 1
        self.reason = self.reason or reason
        if self.flowing:
            self.flowing = False
            self.out.close(self.position)

    def _resume(self) -> None:
        if not self.flowing:
            self._report_gap()
            self.flowing = True
            self.origin, self.count = self.position, 0  # so that a replay, which knows only this, rounds alike
            self.out.open(replace(self.spec, start=self.position))

    def _report_gap(self) -> None:
        if self.reason is not None:
            report_gap(self.out, self.gap_start, self.position, self.reason or "no data", self.channel)
            self.reason = None


class EventFeed:
    rate = 0.0

    def __init__(self, channel: str, spec: EventSpec, out: Inlet, timeline: Timeline) -> None:
        self.channel, self.spec, self.out, self.timeline = channel, spec, out, timeline
        self.gaps = 0
        self.adrift = False
        self.position = 0.0
        out.open(spec)

    def push(self, data: Any) -> None:
        if not isinstance(data, Events):
            raise TypeError(f"an event port takes Events, not {type(data).__name__}")
        for event in data.events:
            if event.type == "gap":
                self._interrupt(event)
            else:
                self.out.push([event])
        self.skip("", data.complete)
        self.adrift = False

    def skip(self, reason: str, until: float) -> None:
        self.position = max(until, self.position)
        self.out.advance(self.position)

    def interrupt(self, reason: str) -> None:
        self._interrupt(Event("gap", self.position, duration=0.0, reason=reason, channel=self.channel))

    def cut_adrift(self, reason: str, until: float) -> None:
        if not self.adrift:
            self.interrupt(reason)
        self.skip(reason, until)
        self.adrift = True

    def finish(self) -> None:
        self.out.close(self.position)
        self.out.advance(math.inf)

    def _interrupt(self, gap: Event) -> None:
        self.gaps += 1
        self.out.close(max(gap.t, self.position))
        self.position = max(gap.t + gap["duration"], self.position)
        self.out.gap(Event(**gap), self.position)  # sinks tell gaps apart by identity
        self.out.open(replace(self.spec, start=self.position))


Feed: TypeAlias = SignalFeed | EventFeed


def make_feed(name: str, spec: Spec, out: Inlet, timeline: Timeline) -> Feed:
    if isinstance(spec, SignalSpec):
        return SignalFeed(spec.channel or name, spec, out, timeline)
    return EventFeed(name, spec, out, timeline)
