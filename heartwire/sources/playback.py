"""What the sources that play stored samples share."""

import asyncio
import logging
import math
from collections import deque
from collections.abc import AsyncGenerator, Collection, Iterator, Mapping
from functools import cached_property
from typing import Any

from pydantic import PositiveFloat, PositiveInt

from heartwire.engine.contract import Source
from heartwire.engine.errors import InputError
from heartwire.engine.messages import MARKERS, Block, Chunk, Event, Events, EventSpec, Gap, Samples, SignalSpec, Spec
from heartwire.engine.parameters import Hertz, Seconds, SecondsOrZero
from heartwire.formats.channels import bind_roles
from heartwire.formats.recordings.recording import FASTEST, Missing, Recording
from heartwire.sources.pacing import Pacer, default_block_size
from heartwire.sources.track import Track

log = logging.getLogger(__name__)

_MARKER_SPEC = EventSpec({"marker": ("text", "kind", "channel")})


class Playback(Source):
    roles: list[str] = []  # noqa: RUF012
    """The output ports, which take the channels by name, or else in this order. Without any, there is one output."""
    channels: dict[str, int | str] = {}  # noqa: RUF012
    """The channel of each role, by name or counted from 0, as in `{ pcg = 1, ppg = "Pulse" }`."""
    rate: Hertz | None = None
    """The sample rate, where the file has none or a wrong one. With several, that of its fastest channel."""
    start: SecondsOrZero = 0.0
    """Where to begin. `t` still counts from the start of the file."""
    end: Seconds | None = None
    markers: bool = True
    """Pass the file's markers to the sinks that take events."""
    speed: PositiveFloat | None = None
    """Times real time. Without it, as fast as possible."""
    loop: bool = False
    """Start over at the end, with a gap at the seam."""
    block_size: PositiveInt | None = None
    """Samples per block. It never changes the results."""

    def __post_init__(self) -> None:
        if self.end is not None and self.end <= self.start:
            raise ValueError(f"end = {self.end:g} is not after start = {self.start:g}")
        if self.rate and self.rate > FASTEST:
            raise ValueError(f"rate = {self.rate:g} is above the limit of 1 MHz")

    def recording(self) -> Recording:
        raise NotImplementedError

    def span(self) -> tuple[float, float]:
        return self.start, self.end or math.inf

    def joins(self) -> list[float]:
        return [t / self._stretch for t in self.recording().joins]

    def role_names(self) -> list[str]:
        return self.roles or list(self.channels) or ["signal"]

    def ports(self) -> Mapping[str, Spec]:
        specs: dict[str, Spec] = {MARKERS: _MARKER_SPEC}
        for role, track in self._tracks(self.role_names()).items():
            unit = self.recording().channels[track.index].unit
            specs[role] = SignalSpec(track.rate, unit, role * (role != "signal"), start=track.first / track.rate)
        return specs

    def has_markers(self) -> bool:
        return self.markers and bool(self.recording().markers)

    def length(self) -> float | None:
        tracks = self._tracks(self.role_names()).values()
        ends = [(self.recording().extent(track.index) or math.inf) / track.rate for track in tracks]
        end = min(max(ends), self.span()[1])
        return None if self.loop or end == math.inf else end

    async def read(self, ports: Collection[str]) -> AsyncGenerator[Chunk, None]:
        self._say_notes()
        pacer, shift = Pacer(self.speed) if self.speed else None, 0.0
        start, end = self.span()
        while True:
            tracks = self._tracks([role for role in self.role_names() if role in ports] or self.role_names()[:1])
            marks = deque(self._marker_events(shift) if MARKERS in ports else ())
            reached = start
            for chunk, reached in self._chunks(tracks, shift):
                if pacer:
                    await pacer.reach(shift + reached - start)
                elif not chunk:
                    await asyncio.sleep(0)
                if MARKERS in ports:
                    chunk[MARKERS] = Events(list(_take_before(marks, shift + reached)), shift + reached)
                yield chunk
            if last := [mark for mark in marks if mark.t <= shift + reached < shift + end]:
                yield {MARKERS: Events(last, shift + reached)}
            if reached <= start:
                self._say_empty(max(track.passed / track.rate for track in tracks.values()))
            if not self.loop or reached <= start:
                return
            yield {role: Gap(track.short_of(reached), "loop") for role, track in tracks.items()}
            shift += reached - start

    @cached_property
    def _bound(self) -> tuple[dict[str, int], str | None]:
        recording = self.recording()
        return bind_roles(recording.label, recording.channels, self.role_names(), self.channels, recording.is_sound)

    @cached_property
    def _stated_rate(self) -> float:
        return self.recording().stated_rate()

    @cached_property
    def _stretch(self) -> float:
        return self.recording().stretch(self.rate)

    def _tracks(self, roles: Collection[str]) -> dict[str, Track]:
        recording, tracks = self.recording(), {}
        if not (self.rate or self._stated_rate):
            raise InputError(f"{recording.label} {recording.no_rate}")
        for role in roles:
            channel = recording.channels[index := self._bound[0][role]]
            share = channel.rate / self._stated_rate if channel.rate else 1.0
            tracks[role] = Track(index, (self.rate or self._stated_rate) * share, self.span(), self.joins())
            if self.start and self.start * tracks[role].rate >= (channel.samples or math.inf):
                self._say_empty((channel.samples or 0) / tracks[role].rate)
        return tracks

    def _chunks(self, tracks: Mapping[str, Track], shift: float) -> Iterator[tuple[dict[str, Any], float]]:
        """Each with the time in the file that it reaches."""
        recording, fastest = self.recording(), max(tracks.values(), key=lambda track: track.rate)
        size = self.block_size or default_block_size(fastest.rate, self.speed)
        sizes = {role: max(round(size * track.rate / fastest.rate), 1) for role, track in tracks.items()}
        clock = None if recording.began is None or shift else (0.0, recording.began)
        unstamped = set(tracks if clock else ())
        for piece in self._pieces(tracks, fastest.first):
            parts = {role: track.take(piece.get(track.index), sizes[role]) for role, track in tracks.items()}
            while True:
                chunk: dict[str, Any] = {}
                for role, each in parts.items():
                    if (part := next(each, None)) is not None:
                        chunk[role] = part
                        if role in unstamped and not isinstance(part, Gap):
                            unstamped.remove(role)
                            chunk[role] = Block(
                                role, tracks[role].reached() - len(part) / tracks[role].rate, part, "", clock
                            )
                if chunk or not piece:
                    yield chunk, fastest.reached()
                if not chunk:
                    break
            if all(track.is_over() for track in tracks.values()):
                return

    def _pieces(self, tracks: Mapping[str, Track], skip: int) -> Iterator[Mapping[int, Samples | Missing]]:
        recording = self.recording()
        yield from recording.read(sorted({track.index for track in tracks.values()}), skip)
        lost = {each.index: (recording.channels[each.index].samples or 0) - each.passed for each in tracks.values()}
        if cut := [track for track in tracks.values() if lost[track.index] > 0]:
            read, promised = (count / cut[0].rate for count in (cut[0].passed, cut[0].passed + lost[cut[0].index]))
            log.warning("%s is cut off or damaged: only %.2f of %.2f s could be read", recording.label, read, promised)
            yield {track.index: Missing(lost[track.index], "file cut off") for track in cut}

    def _marker_events(self, shift: float) -> list[Event]:
        start, end = self.span()
        return [
            Event("marker", t + shift, **each.fields())
            for each in sorted(self.recording().markers, key=lambda marker: marker.t)
            if start <= (t := each.t / self._stretch) < end
        ]

    def _say_notes(self) -> None:
        recording = self.recording()
        for note in filter(None, [*recording.notes, self._bound[1]]):
            log.warning("%s", note)
        if abs(self._stretch - 1) > 1e-3:
            log.warning("%s says %g Hz, and is read at %g Hz as asked", recording.label, self._stated_rate, self.rate)

    def _say_empty(self, length: float) -> None:
        if self.start:
            raise InputError(f"{self.recording().label} ends at {length:.6g} s, before the start at {self.start:g} s")
        log.warning("%s holds no samples", self.recording().label)


def _take_before(events: deque[Event], t: float) -> Iterator[Event]:
    while events and events[0].t < t:
        yield events.popleft()
