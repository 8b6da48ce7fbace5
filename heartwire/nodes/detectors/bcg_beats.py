"""Beats from a chair or a bed."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import ClassVar

import numpy as np

from heartwire.engine.contract import Node, Ports
from heartwire.engine.messages import Event, EventFields, EventSpec, Samples, SignalSpec, Spec
from heartwire.engine.stage import all_below
from heartwire.nodes.beats.following import LONGEST, SHORTEST
from heartwire.nodes.beats.hum import is_hum
from heartwire.nodes.beats.matching import HALF, RATE
from heartwire.nodes.beats.tracker import NO_BEATS, Reading, Tracker
from heartwire.nodes.detectors.wiring import require_rate
from heartwire.nodes.dsp.iir import Bandpass
from heartwire.nodes.windows import Tape

# All in samples.
WINDOW = 12 * RATE
STEP = RATE
AHEAD = 150
"""How much signal must follow a beat before it is decided."""
SLACK = 5
"""How far one beat may move between two readings."""
WARM_UP = 14 * RATE
SHORTEST_WINDOW = 4 * RATE
MARGIN = 25
"""Of silence at each end of the stream, so that the template can reach the first and last beats."""
SILENCE = 1e-9


class BcgBeats(Node):
    """Beats in a ballistocardiogram or seismocardiogram at 100 Hz, of any shape, size and polarity.

    It learns the person's beat, and chooses among its matches by their quality and their rhythm. `quality` says when
    there is movement or no heartbeat, and then there are no beats. A beat's confidence is its match with the template.
    """

    inputs: ClassVar[Ports] = {"bcg": SignalSpec, "weight": SignalSpec}
    optional: ClassVar[tuple[str, ...]] = ("weight",)
    output: ClassVar[type[Spec]] = EventSpec
    emits: ClassVar[EventFields] = {"beat": ("interval", "confidence"), "quality": ("state",)}

    min_weight: float = 15.0
    """Below this, in the weight channel's own unit, nobody is there."""

    def start(self, bcg: SignalSpec, weight: SignalSpec | None) -> None:
        require_rate(bcg, RATE)
        self._spec, self._weight_spec = replace(bcg, delay=bcg.delay + MARGIN / bcg.rate), weight
        self._band = Bandpass(low=2, high=20, order=2, settle=True)
        self._band.start(bcg)
        self._waves, self._filtered, self._weights = Tape(), Tape(), Tape()
        self._pad()
        self._tracker = Tracker(after_gap=bcg.start > 1)
        self._end = WINDOW
        self._done = 0
        self._last: tuple[float, int] = -math.inf, 0
        self._promised = bcg.start
        self._state = ""
        self._unsure_since = 0

    def process(self, bcg: Samples, weight: Samples | None) -> Iterable[Event]:
        self._waves.append(bcg)
        self._filtered.append(self._band.process(bcg))
        if weight is not None:
            self._weights.append(weight)
        while self._end <= self._waves.end:
            yield from self._step(self._end, self._end - AHEAD)
            self._end += STEP

    def flush(self) -> Iterable[Event]:
        if self._waves.end >= SHORTEST_WINDOW:
            self._pad()
            yield from self._step(self._waves.end, self._waves.end)

    def latency(self) -> float:
        return (STEP + AHEAD + SLACK) / RATE

    def complete(self) -> float:
        return max(self._spec.time(self._done - SLACK), self._promised)

    def _pad(self) -> None:
        self._waves.append(np.zeros(MARGIN))
        self._filtered.append(np.zeros(MARGIN))

    def _step(self, end: int, until: int) -> Iterator[Event]:
        opening = not self._done
        origin = 0 if opening else max(end - WINDOW, 0)
        band, reading = self._filtered[origin:end], None
        if not self._vacant(until) and not all_below(band[-SHORTEST_WINDOW:], SILENCE):
            reading = self._tracker.read(band, self._waves[origin:end], end, opening)
            if is_hum(reading.beats, band, self._waves[origin:end]):
                reading = replace(reading, beats=NO_BEATS)
            if opening and not len(reading.beats) and end < WARM_UP and until < end:
                return
        yield from self._report(reading or Reading(band, NO_BEATS, np.zeros(0, bool), 0.0, 0.0), origin, until)
        self._done = until
        self._waves.forget_before(origin)
        self._filtered.forget_before(origin)

    def _report(self, reading: Reading, origin: int, until: int) -> Iterator[Event]:
        template, rate = self._tracker.template, self._spec.rate
        mark, anchor = (template.mark, template.anchor) if template else (0, 0)
        at, before = self._done, -math.inf
        decided = reading.beats[:, 0].searchsorted(self._done - origin - mark - SLACK - 1)
        for position, fraction, cosine, strength, follows in reading.beats[max(decided - 1, 0) :].tolist():
            moment, (last, last_anchor) = origin + position + fraction + mark, self._last
            follows_last = follows and abs(before - last) < SLACK and anchor == last_anchor
            before = moment
            if not self._done - SLACK <= moment < until or moment - last < SHORTEST or self._vacant(int(moment)):
                continue
            yield from self._trouble(reading, origin, at, int(moment) - HALF)
            if not self.complete() <= (t := self._spec.time(moment)) < self.now or moment < MARGIN:
                continue
            interval = (moment - last) / rate if follows_last and self._state == "good" else None
            yield from self._say("good", t)
            yield Event("beat", t, interval=interval, confidence=min(cosine, 1.0))
            self._tracker.accept(reading, int(position), strength, origin)
            self._last, self._promised = (moment, anchor), t
            self._unsure_since = at = int(moment) + HALF
        yield from self._trouble(reading, origin, at, until)

    def _trouble(self, reading: Reading, origin: int, since: int, until: int) -> Iterator[Event]:
        """Report movement at once, and no signal once a beat is well overdue."""
        moving = reading.moving[max(since - origin, 0) : max(until - origin, 0)].nonzero()[0]
        if len(moving):
            yield from self._say("motion", self._spec.time(since + int(moving[0])))
            self._unsure_since = since + int(moving[-1])
        elif until > self._unsure_since + LONGEST - HALF or self._vacant(until):
            yield from self._say("no_signal", self._spec.time(since))

    def _say(self, state: str, t: float) -> Iterator[Event]:
        if state != self._state:
            self._state, self._promised = state, max(t, self.complete())
            yield Event("quality", self._promised, state=state)

    def _vacant(self, position: int) -> bool:
        """False if the weight is not known."""
        if not (spec := self._weight_spec):
            return False
        self._weights.forget_before(math.floor((self._spec.time(self._done - SLACK) - spec.start) * spec.rate))
        index = math.floor((self._spec.time(position - 1) - spec.start) * spec.rate)
        return (
            self._weights.first <= index < self._weights.end and self._weights[index : index + 1][0] < self.min_weight
        )
