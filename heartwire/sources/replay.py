"""Replaying a file."""

import math
from collections.abc import AsyncGenerator, Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from heartwire.engine.errors import InputError
from heartwire.engine.messages import Block, Chunk, Samples, Spec
from heartwire.formats.mcap import is_recorded
from heartwire.formats.recording import Recording, open_recording
from heartwire.sources.pacing import Pacer, default_block_size
from heartwire.sources.playback import Contents, Playback
from heartwire.sources.recorded import Recorded

ASSUMED_RATE = 48000.0
"""For checking a graph before there is a recording."""


class Replay(Playback):
    """Streams a WAV or FLAC file, or what the recorder stored: one file, or a folder of them."""

    path: Path | None = None
    """Without one, the graph needs a recording on the command line."""
    run: int | None = None
    """Which of the runs in a recorder's folder to play, from 1; -1 is the latest. Without it, all in turn."""

    @cached_property
    def _recording(self) -> Recording:
        if self.path is None:
            raise InputError("this graph needs a recording: heartwire run GRAPH RECORDING")
        return open_recording(self.path)

    @cached_property
    def _recorded(self) -> Recorded | None:
        return Recorded(self.path, self.run) if self.path and is_recorded(self.path) else None

    def ports(self) -> Mapping[str, Spec]:
        if not (recorded := self._recorded):
            return super().ports() if self.path else self.specs(self.rate or ASSUMED_RATE)
        if self.rate:
            raise InputError(f"{self.path} keeps the time of each block, so its rate cannot be changed; leave out rate")
        specs = {role: recorded.signals[name] for role, name in recorded.bind(self.role_names(), self.channels).items()}
        return {role: replace(spec, channel=spec.channel or role) for role, spec in specs.items()}

    def length(self) -> float | None:
        if self._recorded:
            return None if self.loop else self._recorded.length()
        return super().length()

    def contents(self) -> Contents:
        recording = self._recording
        return Contents(str(self.path), [""] * recording.channels, recording.rate, recording.frames)

    def blocks(self) -> Iterator[Samples]:
        return self._recording.blocks()

    def read(self, ports: Collection[str]) -> AsyncGenerator[Chunk, None]:
        return self._read_recorded(self._recorded, ports) if self._recorded else super().read(ports)

    async def _read_recorded(self, recorded: Recorded, ports: Collection[str]) -> AsyncGenerator[Chunk, None]:
        bound = {role: name for role, name in recorded.bind(self.role_names(), self.channels).items() if role in ports}
        pacer, began, shift = Pacer(self.speed) if self.speed else None, None, 0.0
        while True:
            for block in recorded.blocks(dict.fromkeys(bound.values()), shift):
                rate = recorded.signals[block.input].rate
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
