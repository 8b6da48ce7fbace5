"""How one running part hands its stream to the next."""

from collections.abc import Sequence
from typing import Any, Protocol

from heartwire.engine.messages import Event


class Inlet(Protocol):
    """The receiving end of a stream, which is a series of unbroken stretches."""

    def open(self, spec: Any) -> None:
        """A stretch begins at `spec.start`."""

    def push(self, data: Any) -> None:
        """Samples, or a list of events."""

    def close(self, t: float) -> None:
        """The stretch ends at `t`."""

    def advance(self, t: float) -> None:
        """Nothing more will come from before `t`. Within a stretch of signal, the sample count says this."""

    def gap(self, event: Event, end: float) -> None:
        """Pass on to the sinks the report of a gap that is over."""


class _Fanout:
    def __init__(self, inlets: Sequence[Inlet]) -> None:
        self.inlets = inlets

    def open(self, spec: Any) -> None:
        for inlet in self.inlets:
            inlet.open(spec)

    def push(self, data: Any) -> None:
        for inlet in self.inlets:
            inlet.push(data.copy())  # a plugin that works in place must not spoil its neighbour's input

    def close(self, t: float) -> None:
        for inlet in self.inlets:
            inlet.close(t)

    def advance(self, t: float) -> None:
        for inlet in self.inlets:
            inlet.advance(t)

    def gap(self, event: Event, end: float) -> None:
        for inlet in self.inlets:
            inlet.gap(event, end)


def fan_out(inlets: Sequence[Inlet]) -> Inlet:
    return inlets[0] if len(inlets) == 1 else _Fanout(inlets)


def report_gap(out: Inlet, start: float, end: float, reason: str, channel: str) -> None:
    out.gap(Event("gap", start, duration=end - start, reason=reason, channel=channel), end)
