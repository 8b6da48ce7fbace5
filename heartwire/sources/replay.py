"""Replaying a file."""

import itertools
import logging
import math
from collections.abc import AsyncGenerator, Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from heartwire.engine.errors import InputError
from heartwire.engine.messages import MARKERS, Block, Chunk, EventSpec, SignalSpec, Spec
from heartwire.formats.mcap import is_recorded
from heartwire.formats.recordings import open_recording
from heartwire.formats.recordings.recording import Hints, Recording, TimeUnit
from heartwire.sources.pacing import Pacer, default_block_size
from heartwire.sources.playback import Playback
from heartwire.sources.recorded import Recorded, within

log = logging.getLogger(__name__)

ASSUMED_RATE = 48000.0
"""For checking a graph before there is a recording."""
_UNRECORDED = 5.0
"""A longer jump in time is not waited out."""


class Replay(Playback):
    """Streams a recording in any format that heartwire reads, or the recorder's folder. `markers` is a port too."""

    path: Path | None = None
    """`-` is standard input. Without one, the graph needs a recording on the command line."""
    follow: bool = False
    """At the end of a text or raw file, wait for more."""
    time_unit: TimeUnit | None = None
    """Of a time column that does not name its own."""
    decimal: Literal[".", ","] | None = None
    """Where the numbers in a text file leave it open."""
    encoding: str | None = None
    """The code page of names, such as `cp1251`, if they come out garbled."""
    pcm: str | None = None
    """For bare samples: their type, and the number of channels if it is not one, as in `s16le` or `f32be:2`."""
    run: int | None = None
    """Which of the runs in a recorder's folder to play, from 1; -1 is the latest. Without it, all in turn."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.follow and self.loop:
            raise ValueError("follow and loop exclude each other")

    def recording(self) -> Recording:
        return self._recording

    @cached_property
    def _recording(self) -> Recording:
        if self.path is None:
            raise InputError("this graph needs a recording: heartwire run GRAPH RECORDING")
        return open_recording(self.path, Hints.among(vars(self)))

    @cached_property
    def _recorded(self) -> Recorded | None:
        return Recorded(self.path, self.run) if self.path and is_recorded(self.path) else None

    def ports(self) -> Mapping[str, Spec]:
        if not self.path:
            specs = dict.fromkeys(self.role_names(), SignalSpec(self.rate or ASSUMED_RATE, start=self.start))
        elif not (recorded := self._recorded):
            return super().ports()
        elif self.rate or self.follow:
            raise InputError(
                f"{self.path} is a recording of heartwire's; leave out {'rate' if self.rate else 'follow'}"
            )
        elif self.start and self.start >= recorded.length():
            raise InputError(f"{self.path} ends at {recorded.length():.6g} s, before the start at {self.start:g} s")
        else:
            bound = recorded.bind(self.role_names(), self.channels)
            starts = recorded.first_samples(bound.values(), max(self.start, recorded.start))
            specs = {role: replace(recorded.signals[name], start=starts[name]) for role, name in bound.items()}
        named = {role: replace(spec, channel=spec.channel or role) for role, spec in specs.items()}
        return {**named, MARKERS: EventSpec()}

    def has_markers(self) -> bool:
        return bool(self.path) and not self._recorded and super().has_markers()

    def length(self) -> float | None:
        if self._recorded:
            return None if self.loop else min(self._recorded.length(), self.end or math.inf)
        return super().length()

    def read(self, ports: Collection[str]) -> AsyncGenerator[Chunk, None]:
        return self._read_recorded(self._recorded, ports) if self._recorded else super().read(ports)

    async def _read_recorded(self, recorded: Recorded, ports: Collection[str]) -> AsyncGenerator[Chunk, None]:
        bound = {role: name for role, name in recorded.bind(self.role_names(), self.channels).items() if role in ports}
        if len(recorded.runs) > 1:
            log.info("%s holds %d runs, played in turn; --run chooses one", self.path, len(recorded.runs))
        pacer, played, reached = Pacer(self.speed) if self.speed else None, 0.0, -math.inf
        for block in self._laps(recorded, dict.fromkeys(bound.values())):
            rate = recorded.signals[block.input].rate
            size = self.block_size or default_block_size(rate, self.speed)
            for first in range(0, len(block.samples) or 1, size):
                piece = replace(block, t=block.t + first / rate, samples=block.samples[first : first + size])
                if pacer and piece.t > reached:
                    played += (piece.t - reached) * (piece.t - reached < _UNRECORDED)
                    await pacer.reach(played)
                reached = max(piece.t, reached)
                yield {role: piece for role, name in bound.items() if name == block.input}

    def _laps(self, recorded: Recorded, names: Collection[str]) -> Iterator[Block]:
        start, end = max(self.start, recorded.start), self.end or math.inf
        lap = math.ceil(min(recorded.length(), end) - start) if self.loop else 0
        for shift in itertools.count(0.0, lap) if lap > 0 else [0.0]:
            playing = set(names)
            if shift:
                yield from (Block(name, shift + start, np.empty(0), "loop") for name in names)
            for whole in recorded.blocks(names):
                if whole.t >= end:
                    playing.discard(whole.input)
                elif block := within(whole, recorded.signals[whole.input].rate, start, end):
                    yield block.shifted(shift)
                if not playing:
                    break
