"""The split of each S2, and the S3 gallop that could be taken for one."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from heartwire.engine.contract import Node, Ports
from heartwire.engine.messages import Event, EventFields, EventSpec, Samples, SignalSpec, Spec
from heartwire.nodes.detectors.wiring import require_events
from heartwire.nodes.split.bands import Bands
from heartwire.nodes.split.gallop import find_s3, told_apart
from heartwire.nodes.split.valves import Split, find_s2, read_split
from heartwire.nodes.windows import Tape

LOWEST_RATE = 500
BEFORE, AFTER = 0.35, 0.4
"""Seconds of sound around an S2's onset that are read."""
LOOK_BACK = 0.22
"""How long before its reported onset S2 may lie, if that was an S3."""
LONGEST_CYCLE = 2.0
SAME_DELAY = 0.025


@dataclass(frozen=True)
class _Beat:
    heard: float
    """The time of its S2 event."""
    t: float
    split: Split | None = None
    s3: float = math.nan
    """Seconds after S2."""


class S2Split(Node):
    """For each S2 in `sounds`, the time between A2 and P2 in `pcg`, and a `gallop` if an S3 follows.

    `seconds` is 0 for a single S2, and null where it cannot tell. `band` is the low and high Hz that it was read in.
    """

    inputs: ClassVar[Ports] = {"pcg": SignalSpec, "sounds": EventSpec}
    output: ClassVar[type[Spec]] = EventSpec
    emits: ClassVar[EventFields] = {"s2_split": ("seconds", "paradoxical", "band"), "gallop": ("seconds",)}

    def start(self, pcg: SignalSpec, sounds: EventSpec) -> None:
        if pcg.rate < LOWEST_RATE:
            raise ValueError(
                f"needs sound at {LOWEST_RATE} Hz or more to part A2 from P2, not {pcg.rate:g} Hz; "
                "record at a higher rate, or use the graph `pcg` for S1 and S2 alone"
            )
        require_events(sounds, "S2")
        self._spec, self._tape = pcg, Tape()
        self._sounds: deque[Event] = deque()
        self._last_s1 = -math.inf
        self._beats: deque[_Beat] = deque()
        self._told = _Beat(-math.inf, -math.inf)

    def process(self, pcg: Samples, sounds: Sequence[Event]) -> Iterable[Event]:
        self._tape.append(pcg)
        self._sounds.extend(sound for sound in sounds if sound.type in ("S1", "S2"))
        # A little extra, since the sound may come a sample later than the events.
        return self._advance(self.now - AFTER - 0.01)

    def flush(self) -> Iterable[Event]:
        return self._advance(math.inf)

    def latency(self) -> float:
        return LOOK_BACK + LONGEST_CYCLE + AFTER + 0.02

    def _advance(self, until: float) -> Iterator[Event]:
        while self._sounds and self._sounds[0].t < until:
            if (sound := self._sounds.popleft()).type == "S1":
                self._last_s1 = sound.t
            else:
                self._beats.append(self._read(sound.t))
        self._tape.forget_before(self._index(min(until, self.now) - BEFORE) - 1)
        while len(self._beats) > 1 or (self._beats and self._beats[0].heard + LONGEST_CYCLE < until):
            yield from self._tell(self._beats.popleft())

    def _index(self, t: float) -> int:
        return round((t - self._spec.start + self._spec.delay) * self._spec.rate)

    def _read(self, t: float) -> _Beat:
        first, end = max(self._index(t - BEFORE), 0), min(self._index(t + AFTER), self._tape.end)
        if not first <= self._index(t - 0.1) < self._index(t + 0.15) <= end or not np.ptp(self._tape[first:end]):
            return _Beat(t, t)
        bands = Bands(self._tape[first:end], self._spec.rate)
        onset = round(1000 * (self._index(t) - first) / self._spec.rate)

        def place(time: float) -> int:
            return max(onset + round(1000 * (time - t)), 0)

        s2 = find_s2(bands, onset, place(max(t - LOOK_BACK, self._last_s1 + 0.2)))
        next_s1 = min([t + AFTER, *(sound.t for sound in self._sounds if sound.type == "S1")])
        split, s3 = told_apart(read_split(bands, s2), find_s3(bands, s2, place(next_s1 - 0.02)))
        if split:
            split = replace(split, band=(split.band[0], min(split.band[1], bands.top)))
        found = t + (s2 - onset) / 1000 if s2 < onset - 90 else t
        return _Beat(t, found, split, math.nan if s3 is None else (s3 - s2) / 1000)

    def _tell(self, beat: _Beat) -> Iterator[Event]:
        neighbours = [self._told, *list(self._beats)[:1]]
        self._told = beat = replace(beat, t=max(beat.t, self._told.t))
        if split := beat.split:
            seconds = round(split.gap / 1000, 4)
            yield Event("s2_split", beat.t, seconds=seconds, paradoxical=split.paradoxical, band=list(split.band))
        else:
            yield Event("s2_split", beat.t, seconds=None, paradoxical=None, band=None)
        # A bump of noise does not come at the same delay in two beats running.
        if any(abs(it.heard - beat.heard) <= LONGEST_CYCLE and abs(it.s3 - beat.s3) <= SAME_DELAY for it in neighbours):
            yield Event("gallop", beat.t, seconds=beat.s3)
