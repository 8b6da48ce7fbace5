"""S1 and S2 with the help of a finger pulse."""

import math
import statistics
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from heartwire.engine.contract import Node, Ports
from heartwire.engine.messages import Event, EventFields, EventSpec, Samples, SignalSpec, Spec
from heartwire.engine.parameters import Seconds
from heartwire.nodes.detectors.pulse_locking import (
    AFTER,
    BEFORE,
    FEWEST_BEATS,
    RATE,
    audible_beats,
    locate,
    masked_beats,
    standardised,
    votes_for,
)
from heartwire.nodes.detectors.wiring import require_events, require_rate
from heartwire.nodes.windows import Tape

STEP = 1.0
AHEAD = 3.0
OPENING = 15.0
NAMES = ("S1", "S2")
SAME_SOUND = 0.15
"""Seconds within which two reports are of one sound."""
OVERDUE = 2.5
"""Seconds after a guided beat at which the pulse counts as lost."""


@dataclass
class _Beat:
    events: list[Event]
    start: float
    end: float
    """The time in which it overrules the segmenter."""


class PulseGuidedSounds(Node):
    """Finds S1 and S2 where this person's lie relative to the finger pulse, and the transit time `vtt` of each beat.

    The two offsets are learned by averaging a 250 Hz envelope of the sound over recent beats, which also lifts the
    sounds out of noise. Where there is no pulse, it passes on `sounds`, and `quality` has `pulse` false. A few beats
    that are drowned by handling noise are placed by the pulse alone, with a confidence of 0.
    """

    inputs: ClassVar[Ports] = {"envelope": SignalSpec, "sounds": EventSpec, "pulses": EventSpec}
    optional: ClassVar[tuple[str, ...]] = ("pulses",)
    output: ClassVar[type[Spec]] = EventSpec
    emits: ClassVar[EventFields] = {
        "S1": ("duration", "confidence"),
        "S2": ("duration", "confidence"),
        "vtt": ("seconds",),
        "quality": ("state", "pulse"),
    }

    window: Seconds = 20.0
    """The offsets are learned from this much."""

    def __post_init__(self) -> None:
        if self.window < OPENING:
            raise ValueError(f"window must be at least {OPENING:g} s")

    def start(self, envelope: SignalSpec, sounds: EventSpec, pulses: EventSpec | None) -> None:
        require_rate(envelope, RATE)
        require_events(sounds, "S1")
        require_events(pulses or EventSpec(), "pulse")
        self._spec, self._start = envelope, self.now
        self._tape = Tape()
        self._sounds: deque[Event] = deque()
        self._centres: dict[str, deque[tuple[float, float]]] = {name: deque() for name in NAMES}
        """The onset and the centre of each sound that the segmenter heard."""
        self._pulses: deque[float] = deque()
        self._steps = 0
        self._latest = dict.fromkeys((*NAMES, "vtt"), -math.inf)
        self._heard, self._said = "", ("", False)

    def process(self, envelope: Samples, sounds: Sequence[Event], pulses: Sequence[Event] | None) -> Iterable[Event]:
        self._tape.append(envelope)
        self._sounds.extend(sounds)
        for sound in sounds:
            if sound.type in NAMES:
                self._centres[sound.type].append((sound.t, sound.t + sound["duration"] / 2))
        self._pulses.extend(pulse.t for pulse in pulses or () if pulse.type == "pulse")
        while (end := max(self.complete() + self.latency(), self._start + OPENING)) <= self.now:
            yield from self._step(end)

    def flush(self) -> Iterable[Event]:
        while self.complete() < self.now:
            yield from self._step(self.now)

    def latency(self) -> float:
        return STEP + AHEAD

    def complete(self) -> float:
        return self._start + self._steps * STEP

    def _index(self, t: float) -> int:
        return round((t - self._spec.start) * self._spec.rate)

    def _step(self, end: float) -> Iterator[Event]:
        since = self.complete()
        self._steps += 1
        until = self.complete()
        while self._pulses and self._pulses[0] < end - self.window:
            self._pulses.popleft()
        for centres in self._centres.values():
            while centres and centres[0][0] < end - self.window - 1:
                centres.popleft()
        self._tape.forget_before(self._index(end - self.window) - BEFORE - 1)

        beats = list(self._guided(end))
        events = [event for beat in beats for event in beat.events]
        while self._sounds and self._sounds[0].t < min(until, end):
            sound = self._sounds.popleft()
            if sound.type == "quality" or not any(beat.start <= sound.t <= beat.end for beat in beats):
                events.append(sound)
        guided = any(since - OVERDUE < beat.end and beat.start < until + OVERDUE / 2 for beat in beats)
        yield from self._say(since, guided)
        for event in sorted(events, key=lambda event: event.t):
            # The offsets move a little from step to step, so a sound may cross the border between two.
            if not since - SAME_SOUND / 3 <= event.t < until:
                continue
            if event.type == "quality":
                self._heard = event["state"]
                yield from self._say(event.t, guided)
            elif event.t - self._latest.get(event.type, math.inf) > 2 * SAME_SOUND * (event.t < since) + SAME_SOUND:
                self._latest[event.type] = event.t
                yield event if event.t >= since else Event(**{**event, "t": since})

    def _say(self, t: float, guided: bool) -> Iterator[Event]:
        state = "good" if guided else self._heard
        if state and (state, guided) != self._said:
            self._said = state, guided
            yield Event("quality", t, state=state, pulse=guided)

    def _guided(self, end: float) -> Iterator[_Beat]:
        last = min(self._index(end) - 2, self._tape.end)
        pulses = np.array(self._pulses)
        centres = np.rint((pulses - self._spec.start) * self._spec.rate).astype(np.int64)
        whole = (centres >= BEFORE) & (centres <= last - AFTER)
        peaks, starts = pulses[whole], centres[whole] - BEFORE
        if len(peaks) < FEWEST_BEATS:
            return
        beats, levels = standardised(self._tape[int(starts[0]) : last], starts - starts[0])
        cycle = statistics.median((peaks[1:] - peaks[:-1]).tolist())
        if not (places := locate(beats, self._votes(peaks, end), cycle)):
            return
        believed = audible_beats(peaks, (beats[:, places[0].peak] + beats[:, places[1].peak]) / 2, cycle)
        masked = masked_beats(peaks, levels, believed, cycle)
        near = (peaks > self.complete() - STEP - 2 * OVERDUE) & (peaks < self.complete() + OVERDUE)
        for k in np.flatnonzero((believed | masked) & near).tolist():
            peak = float(peaks[k])
            events = []
            for name, place in zip(NAMES, places, strict=True):
                shift = place.shift(beats[k])
                onset = self._spec.time(int(starts[k]) + place.onset + shift)
                confidence = min(max(float(beats[k, place.peak + shift]) / 3, 0.0), 1.0) if believed[k] else 0.0
                events.append(Event(name, onset, duration=place.length / self._spec.rate, confidence=confidence))
            first, second = events
            events.insert(1, Event("vtt", first.t, seconds=peak - first.t))
            # Up to the next beat, unless a pulse was missed: the segmenter fills in for that.
            pause = peaks[k + 1] - peak if k + 1 < len(peaks) else math.inf
            until = first.t + pause - SAME_SOUND / 2 if pause < 1.4 * cycle else first.t + 0.7 * cycle
            yield _Beat(events, first.t - SAME_SOUND, max(second.t + SAME_SOUND, until))

    def _votes(self, peaks: Samples, end: float) -> Samples:
        heard = ([centre for t, centre in self._centres[name] if t < end] for name in NAMES)
        return np.array([votes_for(np.array(centres), peaks) for centres in heard])
