"""Replaying a file."""

import math
from collections.abc import AsyncGenerator, Collection, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Literal

from heartwire.engine.errors import InputError
from heartwire.engine.messages import MARKERS, Block, Chunk, EventSpec, SignalSpec, Spec
from heartwire.formats.mcap import is_recorded
from heartwire.formats.recordings import open_recording
from heartwire.formats.recordings.recording import Hints, Recording, TimeUnit
from heartwire.sources.pacing import Pacer, default_block_size
from heartwire.sources.playback import Playback
from heartwire.sources.recorded import Recorded, within

ASSUMED_RATE = 48000.0
"""For checking a graph before there is a recording."""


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
            specs = dict.fromkeys(self.role_names(), SignalSpec(self.rate or ASSUMED_RATE))
        elif not (recorded := self._recorded):
            return super().ports()
        elif self.rate or self.follow:
            raise InputError(
                f"{self.path} is a recording of heartwire's; leave out {'rate' if self.rate else 'follow'}"
            )
        elif self.start and self.start >= recorded.length():
            raise InputError(f"{self.path} ends at {recorded.length():.6g} s, before the start at {self.start:g} s")
        else:
            specs = {
                role: recorded.signals[name] for role, name in recorded.bind(self.role_names(), self.channels).items()
            }
        return {role: replace(spec, channel=spec.channel or role, start=self.start) for role, spec in specs.items()} | {
            MARKERS: EventSpec()
        }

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
        pacer, began, shift = Pacer(self.speed) if self.speed else None, None, 0.0
        while True:
            playing = set(bound.values())
            for whole in recorded.blocks(dict.fromkeys(bound.values()), shift):
                rate = recorded.signals[whole.input].rate
                if not playing:
                    break
                if whole.t >= shift + (self.end or math.inf):
                    playing.discard(whole.input)
                    continue
                if not (block := within(whole, rate, shift + self.start, shift + (self.end or math.inf))):
                    continue
                size = self.block_size or default_block_size(rate, self.speed)
                for first in range(0, len(block.samples) or 1, size):
                    piece = Block(
                        block.input, block.t + first / rate, block.samples[first:][:size], block.gap, block.clock
                    )
                    began = piece.t if began is None else began
                    if pacer:
                        await pacer.reach(piece.t - began)
                    yield {role: piece for role, name in bound.items() if name == block.input}
            if not self.loop or not recorded.length():
                return
            shift += math.ceil(recorded.length())
