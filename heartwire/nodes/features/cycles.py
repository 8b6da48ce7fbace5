"""Whole cardiac cycles, from S1 and S2."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar

from heartwire.engine.contract import EventNode
from heartwire.engine.messages import Event, EventFields, EventSpec
from heartwire.engine.parameters import Share
from heartwire.nodes.detectors.wiring import require_events

PHASES = ("s1", "systole", "s2", "diastole")
SHORTEST, LONGEST = 0.25, 2.2
LAST_MOMENT = 1e-3
"""How long before its end a stretch is summed up. An event at the very end would belong to the next."""
_SHORTEST_PAUSE = 0.02


def length_of(cycle: Event) -> float:
    return float(sum(cycle[phase] for phase in PHASES))


class Cycles(EventNode):
    """At the end of each cycle from S1 to S1: how long its four phases were.

    A cycle that misses a sound, or in which the quality changes, is left out. The last one of a stretch counts if its
    diastole is at least as long as its systole.
    """

    emits: ClassVar[EventFields] = {"cycle": (*PHASES, "confidence")}

    min_confidence: Share = 0.0
    """Leave out a cycle with a sound that is less sure than this."""

    def start(self, spec: EventSpec) -> None:
        require_events(spec, "S1")
        self._sounds: list[Event] = []

    def process(self, events: Sequence[Event]) -> Iterable[Event]:
        for event in events:
            if event.type == "S1":
                yield from self._ending_at(event.t)
                self._sounds = [event]
            elif event.type == "S2" and len(self._sounds) == 1:
                self._sounds.append(event)
            elif event.type in ("S2", "quality"):
                self._sounds = []

    def flush(self) -> Iterable[Event]:
        return [cycle for cycle in self._ending_at(self.complete()) if cycle["diastole"] >= cycle["systole"]]

    def latency(self) -> float:
        return LAST_MOMENT

    def _ending_at(self, end: float) -> Iterator[Event]:
        if len(self._sounds) < 2:
            return
        first, second = self._sounds
        confidence = min(sound.get("confidence", 1.0) for sound in self._sounds)
        fits = SHORTEST <= end - first.t <= LONGEST and min(second.t - first.t, end - second.t) > 2 * _SHORTEST_PAUSE
        if fits and confidence >= self.min_confidence:
            edges = first.t, _offset(first, second.t), second.t, _offset(second, end), end
            lengths = {phase: b - a for phase, (a, b) in zip(PHASES, itertools.pairwise(edges), strict=True)}
            yield Event("cycle", end, **lengths, confidence=confidence)


def _offset(sound: Event, following: float) -> float:
    return float(min(sound.t + max(sound.get("duration") or 0.1, _SHORTEST_PAUSE), following - _SHORTEST_PAUSE))
