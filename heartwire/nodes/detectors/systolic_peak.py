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
    """A peak this soon after a pulse is its dicrotic wave."""

    def start(self, spec: SignalSpec) -> None:
        super().start(spec)
        self._last = -math.inf

    def level(self, samples: Samples) -> float:
        return self.factor * float(samples.mean()) if samples.max() > samples.min() else math.inf

    def report(self, burst: Burst) -> Iterable[Event]:
        t = self._spec.time(burst.peak)
        if burst.start > 0 and t - self._last >= self.refractory:
            self._last = t
            yield Event("pulse", t, confidence=burst.confidence)
