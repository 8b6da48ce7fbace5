"""S1 and S2 by their rhythm, for the clean beats that the segmenter turns down or misreads."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar

import numpy as np

from heartwire.engine.contract import Node, Ports
from heartwire.engine.messages import Event, EventFields, EventSpec, Spec
from heartwire.nodes.detectors.wiring import require_events

STEP = 0.5
CONTEXT = 4.0
"""Seconds to either side of a step."""
BEATS = 4
"""So many in a row make a rhythm."""
SHORTEST_SYSTOLE, LONGEST_SYSTOLE = 0.22, 0.5
LONGEST_SOUND = 0.25
SAME_SOUND = 0.1
"""Seconds within which two reports are of one sound."""
CLEAR = 0.5
"""The confidence of a burst that is twice its threshold."""


class SteadySounds(Node):
    """Passes on `sounds`, and mends them where `bursts` make four clear beats in a steady rhythm.

    There, systole is the shorter interval: a sound that is missing is put in, and one that does not fit is dropped.
    """

    inputs: ClassVar[Ports] = {"sounds": EventSpec, "bursts": EventSpec}
    output: ClassVar[type[Spec]] = EventSpec
    emits: ClassVar[EventFields] = {
        "S1": ("duration", "confidence"),
        "S2": ("duration", "confidence"),
        "quality": ("state",),
    }

    def start(self, sounds: EventSpec, bursts: EventSpec) -> None:
        require_events(sounds, "S2")
        require_events(bursts, "sound")
        self._start, self._steps = self.now, 0
        self._sounds: deque[Event] = deque()
        self._bursts: deque[Event] = deque()
        self._last_burst, self._faint = -math.inf, Event("sound", -math.inf)
        self._heard = self._said = ""

    def process(self, sounds: Sequence[Event], bursts: Sequence[Event]) -> Iterable[Event]:
        self._sounds.extend(sound for sound in sounds if sound.type in self.emits)
        for burst in bursts:
            if burst.type == "sound":
                self._note(burst)
        while self.complete() + self.latency() <= self.now:
            yield from self._step()

    def flush(self) -> Iterable[Event]:
        while self.complete() < self.now:
            yield from self._step()

    def latency(self) -> float:
        return STEP + CONTEXT

    def complete(self) -> float:
        return self._start + self._steps * STEP

    def _note(self, burst: Event) -> None:
        if burst.t - self._last_burst <= SHORTEST_SYSTOLE:  # a P2 or an S3
            return
        if burst["confidence"] < CLEAR:
            self._faint = burst
            return
        if burst.t - self._faint.t < SAME_SOUND:  # the weaker valve came first
            burst = Event(**{**burst, "t": self._faint.t, "duration": burst.t + burst["duration"] - self._faint.t})
        self._bursts.append(burst)
        self._last_burst = burst.t

    def _step(self) -> Iterator[Event]:
        since, end = self.complete(), self.complete() + self.latency()
        self._steps += 1
        for events in (self._sounds, self._bursts):
            while events and events[0].t < since - CONTEXT:
                events.popleft()
        runs = list(_steady_runs([burst for burst in self._bursts if burst.t < end - SAME_SOUND]))
        timed = list({sound.t: sound for run in runs for sound in run}.values())

        def is_steady(t: float) -> bool:
            return any(run[0].t - SAME_SOUND <= t <= run[-1].t + SHORTEST_SYSTOLE for run in runs)

        kept = [
            sound for sound in self._sounds if sound.type == "quality" or not is_steady(sound.t) or _among(sound, timed)
        ]
        added = [sound for sound in timed if not _among(sound, kept)]
        if not is_steady(since):
            yield from self._say(since, self._heard)
        for event in sorted(kept + added, key=lambda event: event.t):
            if not since <= event.t < self.complete():
                continue
            if event.type != "quality":
                yield from self._say(event.t, "good")
                yield event
            else:
                self._heard = event["state"]
                if not is_steady(event.t):
                    yield from self._say(event.t, self._heard)

    def _say(self, t: float, state: str) -> Iterator[Event]:
        if state and state != self._said:
            self._said = state
            yield Event("quality", t, state=state)


def _among(sound: Event, others: Iterable[Event]) -> bool:
    return any(other.type == sound.type and abs(other.t - sound.t) <= SAME_SOUND for other in others)


def _steady_runs(bursts: list[Event]) -> Iterator[list[Event]]:
    for first in range(len(bursts) - 2 * BEATS + 1):
        run = bursts[first : first + 2 * BEATS]
        intervals = np.diff([burst.t for burst in run])
        systoles, diastoles = intervals[::2], intervals[1::2]
        if (
            systoles.max() < min(LONGEST_SYSTOLE, systoles.min() + 0.04, diastoles.min())
            and systoles.mean() < 0.9 * diastoles.mean()
            and diastoles.max() < 1.4 * diastoles.min()
            and all(burst["duration"] < LONGEST_SOUND for burst in run)
        ):
            yield [Event(**{**burst, "type": ("S1", "S2")[k % 2]}) for k, burst in enumerate(run)]
