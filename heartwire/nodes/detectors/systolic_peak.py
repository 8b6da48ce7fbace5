"""The pulse in a photoplethysmogram."""

import math
from collections.abc import Iterable
from typing import ClassVar

from pydantic import PositiveFloat

from heartwire.engine.messages import Event, EventFields, Samples, SignalSpec
from heartwire.engine.parameters import SecondsOrZero
from heartwire.nodes.detectors.bursts import Burst, BurstDetector


class SystolicPeak(BurstDetector):
    """A pulse at the highest point of each stretch where a PPG's envelope is above its running mean."""

    emits: ClassVar[EventFields] = {"pulse": ("confidence",)}

    factor: PositiveFloat = 1.0
    """Multiplies the mean."""
    refractory: SecondsOrZero = 0.3
    """Of two peaks closer than this, the lower is a dicrotic wave or a ripple."""

    def start(self, spec: SignalSpec) -> None:
        super().start(spec)
        self._held: Burst | None = None

    def level(self, samples: Samples) -> float:
        return self.factor * float(samples.mean()) if samples.max() > samples.min() else math.inf

    def process(self, samples: Samples) -> Iterable[Event]:
        return [*super().process(samples), *self._release(before=super().complete())]

    def flush(self) -> Iterable[Event]:
        return [*super().flush(), *self._release(before=math.inf)]

    def complete(self) -> float:
        return self._spec.time(self._held.peak) if self._held else super().complete()

    def report(self, burst: Burst) -> Iterable[Event]:
        yield from self._release(before=self._spec.time(burst.peak))
        if burst.start > 0 and (not self._held or burst.height > self._held.height):
            self._held = burst

    def _release(self, before: float) -> Iterable[Event]:
        if (held := self._held) and (t := self._spec.time(held.peak)) + self.refractory <= before:
            self._held = None
            yield Event("pulse", t, confidence=held.confidence)
