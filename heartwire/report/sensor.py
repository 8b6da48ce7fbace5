"""Gathering one sensor's part of a report. Signal is held only until its events have come, and then boiled down."""

import math
from collections import deque
from collections.abc import Collection, Mapping

from heartwire.engine.messages import Block, Event
from heartwire.report.average import AverageBeat
from heartwire.report.excerpts import PAGE, Excerpt, may_be_shown
from heartwire.report.lane import MARGIN, Lane, Piece
from heartwire.report.tally import Tally, is_inferred, number

BEAT_TYPES = ("beat", "S1", "pulse")
SLOWEST_WAVEFORM = 20.0
"""Hertz. A slower signal beside the main one, such as weight, is shown only in the overview."""


class Sensor:
    """`lanes` are its signals, the marked one first. A gap in one that is `needed` interrupts the detectors."""

    def __init__(
        self, title: str, lanes: Mapping[str, Lane], inputs: Collection[str], needed: Collection[str], kinds: set[str]
    ) -> None:
        self.title, self.lanes, self.inputs, self.needed, self.kinds = title, lanes, inputs, needed, kinds
        self.main = next(iter(lanes.values()))
        self.waveforms = {
            name: lane for name, lane in lanes.items() if lane is self.main or lane.spec.rate >= SLOWEST_WAVEFORM
        }
        self.start = self._done = self.main.spec.start
        self.beat_type = next((kind for kind in BEAT_TYPES if kind in kinds), None)
        self.tally, self.average = Tally(), AverageBeat(self.waveforms)
        self.pages = 0
        """How many held any of the marked signal."""
        self.excerpts: dict[int, Excerpt] = {}
        self.extremes: dict[str, tuple[float, Excerpt]] = {}
        """The lowest and the highest heart rate, each with the beats that gave it."""
        self._events: deque[Event] = deque()

    @property
    def end(self) -> float:
        return max(lane.reached for lane in self.lanes.values())

    def take(self, message: Block | Event) -> None:
        if isinstance(message, Block):
            if message.input in self.lanes:
                self.lanes[message.input].add(message)
        elif message.type == "gap":
            if message["input"] in self.lanes:
                self.lanes[message["input"]].add_gap(message)
            if message["input"] in self.needed:
                self.tally.end_stretch()
        elif message["input"] in self.inputs:
            self.kinds.add(message.type)  # a plugin need not declare them
            if not self.beat_type and message.type in BEAT_TYPES:
                self.beat_type = message.type
            self.tally.add(message)
            self._events.append(message)

    def advance(self, complete: float) -> None:
        """Every event before `complete` has come."""
        self._turn_pages(min(complete, *(lane.reached for lane in self.lanes.values())) - PAGE - MARGIN)

    def finish(self) -> None:
        self._turn_pages(math.inf)

    def _turn_pages(self, until: float) -> None:
        while self._done < until and (t := min(lane.next_sample(self._done) for lane in self.lanes.values())) < until:
            start = self._done + PAGE * math.floor((t - self._done) / PAGE + 1e-9)
            self._read_page(start)
            self._done = start + PAGE
            for lane in self.lanes.values():
                lane.forget_before(start)
            while self._events and self._events[0].t < start - 1:
                self._events.popleft()

    def _read_page(self, start: float) -> None:
        pieces = self._around(start)
        has_signal = False
        for name, lane in self.lanes.items():
            for piece in pieces[name]:
                if len((piece := piece.within(start, start + PAGE)).samples):
                    lane.outline.add(piece.times(), piece.samples)
                    has_signal |= lane is self.main
        if has_signal:
            if may_be_shown(self.pages):
                self.excerpts[self.pages] = Excerpt.of(start, pieces, list(self._events))
            self.pages += 1
        events = [event for event in self._events if start <= event.t < start + PAGE]
        self.average.add([each.t for each in events if each.type == self.beat_type and not is_inferred(each)], pieces)
        rates = [(bpm, each.t) for each in events if each.type == "heart_rate" and (bpm := number(each, "bpm"))]
        for name, extreme in (("lowest", min), ("highest", max)) if rates else ():
            bpm, t = extreme(rates)
            if name not in self.extremes or extreme(bpm, self.extremes[name][0]) != self.extremes[name][0]:
                before = max(t + 0.5 - PAGE, self.start)
                self.extremes[name] = bpm, Excerpt.of(before, self._around(before), list(self._events))

    def _around(self, start: float) -> dict[str, list[Piece]]:
        return {name: lane.around(start, start + PAGE) for name, lane in self.lanes.items()}
