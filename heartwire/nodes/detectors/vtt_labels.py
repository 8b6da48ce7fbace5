"""Lee, Wei and Park's labelling of heart sounds by the finger pulse."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar

from heartwire.engine.contract import Node, Ports
from heartwire.engine.messages import Event, EventFields, EventSpec, Spec
from heartwire.engine.parameters import Seconds
from heartwire.nodes.detectors.wiring import require_events

_ROUNDING = 1e-9


class VttLabels(Node):
    """Labels sounds by when they start: shortly before the pulse's peak is S1, and at the peak is S2.

    The vascular transit time, `vtt`, runs from the beat's first S1 to the peak.
    """

    inputs: ClassVar[Ports] = {"sounds": EventSpec, "pulses": EventSpec}
    output: ClassVar[type[Spec]] = EventSpec
    emits: ClassVar[EventFields] = {
        "S1": ("duration", "confidence"),
        "S2": ("duration", "confidence"),
        "vtt": ("seconds",),
    }

    s1_window: Seconds = 0.5
    """How long before the peak S1 may start."""
    s2_window: Seconds = 0.02
    """How far from the peak, on either side, S2 may start."""

    def __post_init__(self) -> None:
        if self.s2_window >= self.s1_window:
            raise ValueError("s2_window must be shorter than s1_window")

    def start(self, sounds: EventSpec, pulses: EventSpec) -> None:
        require_events(sounds, "sound")
        require_events(pulses, "pulse")
        self._sounds: deque[Event] = deque()
        self._peaks: deque[float] = deque()

    def process(self, sounds: Sequence[Event], pulses: Sequence[Event]) -> Iterable[Event]:
        self._sounds.extend(sound for sound in sounds if sound.type == "sound")
        self._peaks.extend(pulse.t for pulse in pulses if pulse.type == "pulse")
        while self._peaks and self._peaks[0] + self.s2_window + 2 * _ROUNDING < self.now:
            yield from self._beat(self._peaks.popleft())
        while self._sounds and self._sounds[0].t < self.complete():
            self._sounds.popleft()

    def flush(self) -> Iterable[Event]:
        return [event for peak in self._peaks for event in self._beat(peak)]

    def latency(self) -> float:
        return self.s1_window + self.s2_window + 4 * _ROUNDING

    def _beat(self, peak: float) -> Iterator[Event]:
        timed = False
        while self._sounds and (lead := peak - self._sounds[0].t) >= -self.s2_window - _ROUNDING:
            sound = self._sounds.popleft()
            if lead <= self.s2_window + _ROUNDING:
                yield Event(**{**sound, "type": "S2"})
            elif lead <= self.s1_window + _ROUNDING:
                yield Event(**{**sound, "type": "S1"})
                if not timed:
                    timed = True
                    yield Event("vtt", sound.t, seconds=lead)
