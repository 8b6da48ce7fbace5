"""Whether someone is in the chair."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import ClassVar

from heartwire.engine.contract import Node, Ports
from heartwire.engine.messages import Event, EventFields, EventSpec, Samples, SignalSpec, Spec
from heartwire.engine.parameters import Seconds
from heartwire.nodes.detectors.wiring import require_events
from heartwire.nodes.windows import Tape

_CONFIRMATIONS = 2
"""Seconds in a row that must agree."""


class Occupancy(Node):
    """Says when someone comes or goes: by the weight while there is one, and otherwise by the heartbeat."""

    inputs: ClassVar[Ports] = {"beats": EventSpec, "weight": SignalSpec}
    optional: ClassVar[tuple[str, ...]] = ("weight",)
    output: ClassVar[type[Spec]] = EventSpec
    emits: ClassVar[EventFields] = {"occupancy": ("occupied",)}

    min_weight: float = 15.0
    """Below this, in the weight channel's own unit, nobody is there."""
    patience: Seconds = 60.0
    """With no weight to go by, the chair is empty after this long without a beat."""

    def start(self, beats: EventSpec, weight: SignalSpec | None) -> None:
        require_events(beats, "beat")
        self._start, self._seconds, self._spec = self.now, 1, weight
        self._weights = Tape()
        self._beats: deque[float] = deque()
        self._last_beat = -math.inf
        self._verdicts: deque[bool | None] = deque(maxlen=_CONFIRMATIONS)
        self._said: bool | None = None

    def process(self, beats: Sequence[Event], weight: Samples | None) -> Iterable[Event]:
        self._beats.extend(beat.t for beat in beats if beat.type == "beat")
        if weight is not None:
            self._weights.append(weight)
        while (t := self._start + self._seconds) < self.now:
            self._seconds += 1
            self._verdicts.append(verdict := self._verdict(t))
            if verdict not in (None, self._said) and self._verdicts.count(verdict) == _CONFIRMATIONS:
                self._said = verdict
                yield Event("occupancy", t, occupied=verdict)

    def latency(self) -> float:
        return 0.0

    def _verdict(self, t: float) -> bool | None:
        while self._beats and self._beats[0] < t:
            self._last_beat = self._beats.popleft()
        if self._spec and (index := math.ceil((t - self._spec.start) * self._spec.rate - 0.01) - 1) >= 0:
            self._weights.forget_before(index)
            if index < self._weights.end and not math.isnan(weight := self._weights[index : index + 1][0]):
                if weight < self.min_weight:
                    self._last_beat = -math.inf
                return bool(weight >= self.min_weight)
        if t - self._last_beat < self.patience:
            return True
        return False if t - self._start > self.patience else None
