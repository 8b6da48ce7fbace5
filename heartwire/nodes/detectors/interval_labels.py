"""Kwak and Kwon's labelling and correction of heart sounds."""

import math
import statistics
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from heartwire.engine.contract import EventNode
from heartwire.engine.messages import Event, EventFields, EventSpec
from heartwire.engine.parameters import Seconds
from heartwire.nodes.detectors import rhythm
from heartwire.nodes.detectors.wiring import require_events

STEP = 1.0
NAMES = ("S1", "S2")
FEWEST_SOUNDS = 4


class IntervalLabels(EventNode):
    """Labels sounds as S1 and S2: systole is the shorter interval. Sounds that fit no cycle are left out.

    Where the mean cycle says that a sound was missed or misplaced, one is put in, with a confidence of 0.
    """

    emits: ClassVar[EventFields] = {"S1": ("duration", "confidence"), "S2": ("duration", "confidence")}

    window: Seconds = 8.0
    """The rhythm is read from this much around each sound."""
    tolerance: Annotated[float, Field(gt=0, le=1)] = 0.2
    """How far an interval may stray, as a share of the mean systole or cycle."""
    correct: bool = True
    """Put in the missed sounds."""

    def start(self, spec: EventSpec) -> None:
        require_events(spec, "sound")
        self._start = spec.start
        self._steps = 0
        self._sounds: deque[Event] = deque()
        self._last: Event | None = None

    def process(self, events: Sequence[Event]) -> Iterable[Event]:
        self._sounds.extend(event for event in events if event.type == "sound")
        while (end := max(self.complete() + self.latency(), self._start + self.window)) <= self.now:
            yield from self._step(end)

    def flush(self) -> Iterable[Event]:
        while self.complete() < self.now:
            yield from self._step(self.now)

    def latency(self) -> float:
        return (max(self.window, STEP) + STEP) / 2

    def complete(self) -> float:
        return self._start + self._steps * STEP

    def _step(self, end: float) -> Iterator[Event]:
        since = self.complete()
        self._steps += 1
        while self._sounds and self._sounds[0].t < end - self.window:
            self._sounds.popleft()
        for event in self._labelled([sound for sound in self._sounds if sound.t < end]):
            # Consecutive windows may place one sound on either side of the border between their steps.
            repeated = self._last and event.t - self._last.t < rhythm.SHORTEST_SYSTOLE
            if since <= event.t < self.complete() and not repeated:
                self._last = event
                yield event

    def _labelled(self, sounds: list[Event]) -> Iterator[Event]:
        if len(sounds) < FEWEST_SOUNDS:
            return
        onsets = np.array([sound.t for sound in sounds])
        systole, cycle = rhythm.find_rhythm(onsets, self.tolerance)
        if math.isnan(cycle):
            return
        labels, links, _ = rhythm.label(onsets, systole, cycle, self.tolerance)
        kept = [(sounds[i], int(labels[i]), int(links[i])) for i in np.flatnonzero(labels != rhythm.NEITHER)]
        duration = statistics.median(sound.get("duration", 0.0) for sound, _, _ in kept)
        previous = 0.0
        for sound, label, missed in kept:
            if self.correct and missed > 0:
                for t, missing in _fill(previous, sound.t, label, missed, systole, cycle):
                    yield Event(NAMES[missing], t, duration=duration, confidence=0.0)
            yield Event(**{**sound, "type": NAMES[label]})
            previous = sound.t


def _fill(
    since: float, until: float, label: int, missed: int, systole: float, cycle: float
) -> Iterator[tuple[float, int]]:
    """Times and labels of the sounds missed before one labelled `label`. The diastoles share what time is left."""
    labels = [(label - missed - 1 + k) % 2 for k in range(missed + 1)]
    diastole = (until - since - systole * labels.count(rhythm.S1)) / labels.count(rhythm.S2)
    for before in labels[:-1]:
        since += systole if before == rhythm.S1 else diastole
        if since < until:
            yield since, 1 - before
