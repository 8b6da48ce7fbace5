"""Breathing, from the slow swell of a chair's or bed's signal."""

import math
from collections.abc import Iterable, Sequence
from typing import ClassVar

import numpy as np

from heartwire.engine.contract import Node, Ports
from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Event, EventFields, EventSpec, Samples, SignalSpec, Spec
from heartwire.engine.parameters import PerMinute, Seconds, Share
from heartwire.nodes.detectors.wiring import require_events
from heartwire.nodes.peaks import summit
from heartwire.nodes.windows import Tape

PAUSE = 3.0
"""Seconds without a beat that break the stretch."""
_NEARLY = 0.12
_APART = 1.4
_AGREEMENT = 0.25
"""A period must be this close to the one measured before it."""


@kernel
def _period(samples: Samples, longest: int, heartbeat: float, min_correlation: float) -> float:
    """In samples, or 0. It is the first peak of the autocorrelation that is about as high as any.

    A lower one before it is half a breath: some sensors swing both on breathing in and on breathing out.
    """
    ramp = np.arange(len(samples)) - (len(samples) - 1) / 2
    x = samples - samples.mean() - ramp * (samples * ramp).sum() / (ramp * ramp).sum()
    r = np.ones(max(min(longest + 2, len(x) // 2), 1))
    for lag in range(1, len(r)):
        product = early = late = 1e-150
        for i in range(len(x) - lag):
            product, early, late = product + x[i] * x[i + lag], early + x[i] ** 2, late + x[i + lag] ** 2
        r[lag] = product / math.sqrt(early * late)
    dip = np.argmax(r < -min_correlation / 3)
    needed = max(r[dip:].max() - _NEARLY, min_correlation)
    for lag in range(dip + 1, len(r) - 1 if dip else 0):
        if r[lag - 1] < r[lag] >= r[lag + 1]:
            offset, height = summit(r, lag)
            if lag < _APART * heartbeat and height > min_correlation / 2:
                return 0.0  # a sensor that is deaf to breathing leaves only the heartbeat to repeat
            if height >= needed:
                return float(lag + offset)
    return 0.0


class BreathingRate(Node):
    """The period of a slow signal, by autocorrelation, while `beat` events show that someone is there and still."""

    inputs: ClassVar[Ports] = {"signal": SignalSpec, "beats": EventSpec}
    output: ClassVar[type[Spec]] = EventSpec
    emits: ClassVar[EventFields] = {"breathing_rate": ("bpm",)}

    window: Seconds = 24.0
    every: Seconds = 5.0
    slowest: PerMinute = 6.0
    fastest: PerMinute = 40.0
    min_correlation: Share = 0.6
    """Breathing that is less regular than this gives no event."""

    def start(self, signal: SignalSpec, beats: EventSpec) -> None:
        require_events(beats, "beat")
        self._spec = signal
        self._tape = Tape()
        self._due = self._last = self._since = signal.start
        self._count = 0
        self._period = 0.0

    def process(self, signal: Samples, beats: Sequence[Event]) -> Iterable[Event]:
        self._tape.append(signal)
        for event in beats:
            if event.type == "quality" or event.t - self._last > PAUSE:
                self._since, self._count = event.t, 0
            if event.type == "beat":
                self._last, self._count = event.t, self._count + 1
                if event.t >= max(self._due, self._since + self.window):
                    self._due = event.t + self.every
                    yield from self._measure(event.t)
        self._tape.forget_before(self._index(self.now - self.window) - 2)

    def latency(self) -> float:
        return 0.0

    def _index(self, t: float) -> int:
        return max(math.floor((t - self._spec.start) * self._spec.rate) - 1, 0)

    def _measure(self, t: float) -> Iterable[Event]:
        samples = self._tape[self._index(t - self.window) : self._index(t)]
        heartbeat = (t - self._since) / self._count * self._spec.rate
        period = _period(samples, self._spec.count(60 / self.slowest), heartbeat, self.min_correlation)
        confirmed, self._period = abs(period - self._period) < _AGREEMENT * period, period
        if confirmed and self.slowest <= (bpm := 60 * self._spec.rate / period) <= self.fastest:
            yield Event("breathing_rate", t, bpm=bpm)
