"""Keeping a run, so that it can be replayed."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
from pydantic import PositiveFloat

from heartwire.engine.messages import Block, Event, SignalSpec, Spec
from heartwire.engine.parameters import Seconds, SecondsOrZero
from heartwire.formats import wire
from heartwire.formats.mcap import SUFFIX, PartWriter
from heartwire.sinks.series import Rotating, Series
from heartwire.sinks.writing import Writer


class Recorder(Rotating):
    """Stores signals, gaps and events as MCAP files, flushed each second. Replaying them gives the same detections."""

    transport = True
    pace = 0.9

    path: Path
    """A folder."""
    rotate_every: Seconds | None = 3600.0
    rotate_mb: PositiveFloat | None = 100.0
    status_every: SecondsOrZero = 60.0
    """Between `status` events in a live run; 0 for none."""

    def check(self, inputs: Mapping[str, Spec]) -> None:
        if self.path.suffix.lower() == SUFFIX or self.path.is_file():
            raise ValueError(f"the recorder names its files itself; give it a folder, and not {self.path.name}")

    async def open(self, inputs: Mapping[str, Spec], live: bool) -> None:
        self._inputs, self._encoder, self._numbers = inputs, wire.Encoder(inputs, live), itertools.count(1)
        self._series = Series((self.path, "", SUFFIX), self, live, self._begin, lambda: self._part.finish())
        self._writer = Writer()

    async def write(self, messages: Sequence[Block | Event]) -> None:
        blocks = sorted((each for each in messages if isinstance(each, Block)), key=lambda block: block.t)
        for period in self._series.periods([*blocks, *(each for each in messages if isinstance(each, Event))]):
            await self._writer.do(partial(self._store, period))

    async def close(self, complete: bool) -> None:
        try:
            await self._writer.do(self._series.close)
        finally:
            self._writer.end()

    def _begin(self, file: BinaryIO) -> None:
        self._part = PartWriter(file, self._encoder.run, next(self._numbers), self._inputs)

    def _store(self, messages: Sequence[Block | Event]) -> None:
        kept: list[Block | Event] = []
        for name, spec in self._inputs.items():
            if isinstance(spec, SignalSpec):
                blocks = [each for each in messages if isinstance(each, Block) and each.input == name]
                kept += _joined([block for block in blocks if block.t < math.inf], spec.rate)
        kept.sort(key=lambda block: block.t)
        kept += [each for each in messages if isinstance(each, Event) and each.type != "progress"]
        if kept:
            with self._series.appending(max(each.t for each in kept)):
                self._part.write([packed for each in kept for packed in self._encoder.encode(each)])


def _joined(blocks: Sequence[Block], rate: float) -> Iterator[Block]:
    """Fewer, longer blocks that say the same. They take less room, and replay faster."""
    run: list[Block] = []
    for block, after in zip(blocks, [*blocks[1:], None], strict=False):
        run.append(block)
        if after and after.clock == block.clock:
            if len(block.samples) and len(after.samples):
                if abs(after.t - block.t - len(block.samples) / rate) < 0.5 / rate:
                    continue
            elif not (len(block.samples) or len(after.samples) or block.gap):
                continue
        yield replace(run[0], samples=np.concatenate([each.samples for each in run])) if len(block.samples) else block
        run = []
