"""Heart rate from beats."""

import math
import statistics
from collections import deque
from collections.abc import Iterable, Sequence
from typing import ClassVar, Literal

from pydantic import PositiveInt

from heartwire.engine.contract import EventNode
from heartwire.engine.messages import Event, EventFields, EventSpec
from heartwire.engine.parameters import PerMinute, Seconds, SecondsOrZero, Share
from heartwire.nodes.detectors.wiring import require_events

BEAT_TYPES = ("beat", "S1", "vtt", "pulse")
SHORTEST, LONGEST = 0.6, 1.6
"""Times the median interval. Beyond these a beat was added or missed; within them the rhythm may be irregular."""


class HeartRate(EventNode):
    """The mean rate of the recent beats, at each beat. It is silent while their intervals do not add up."""

    emits: ClassVar[EventFields] = {"heart_rate": ("bpm",)}

    of: Literal["beat", "S1", "vtt", "pulse"] | None = None
    """The events to count. By default, the first of these that the input gives."""
    window: Seconds = 10.0
    min_intervals: PositiveInt = 5
    """How many believable intervals the window must hold."""
    min_duration: SecondsOrZero = 0.0
    """How long they must last together."""
    min_coverage: Share = 0.7
    """How much of the time since the window's first beat they must cover."""
    slowest: PerMinute = 30.0
    fastest: PerMinute = 220.0

    def start(self, spec: EventSpec) -> None:
        require_events(spec, *([self.of] if self.of else BEAT_TYPES))
        self._type: str | None = self.of or next((kind for kind in BEAT_TYPES if kind in spec.emits), None)
        self._intervals: deque[tuple[float, float]] = deque()
        self._last = -math.inf

    def process(self, events: Sequence[Event]) -> Iterable[Event]:
        for event in events:
            if event.type in BEAT_TYPES and self._type in (None, event.type):
                self._type = event.type
                if bpm := self._rate_at(event):
                    yield Event("heart_rate", event.t, bpm=bpm)

    def latency(self) -> float:
        return 0.0

    def _rate_at(self, beat: Event) -> float | None:
        # A confidence of zero marks a beat that was inferred, not seen. No interval rests on one.
        seen = beat.get("confidence") != 0
        previous, self._last = self._last, beat.t if seen else -math.inf
        interval = beat.t - previous
        if not seen or beat.get("interval", interval) is None or not 60 / self.fastest <= interval <= 60 / self.slowest:
            return None
        self._intervals.append((previous, interval))
        while self._intervals and self._intervals[0][0] < beat.t - self.window:
            self._intervals.popleft()
        if len(self._intervals) < self.min_intervals:
            return None
        lengths = [length for _, length in self._intervals]
        median = statistics.median(lengths)
        believable = [length for length in lengths if SHORTEST <= length / median <= LONGEST]
        covered = math.fsum(believable)
        needed = max(self.min_coverage * (beat.t - self._intervals[0][0]), self.min_duration)
        if len(believable) < self.min_intervals or covered < needed - 1e-9:
            return None
        return 60 * len(believable) / covered
