"""Playing back what the recorder stored, with its times and gaps."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from heartwire.engine.errors import InputError
from heartwire.engine.messages import Block, SignalSpec
from heartwire.formats.channels import bind_roles
from heartwire.formats.mcap import Part, find_runs
from heartwire.formats.recordings.recording import Channel, index_at

_DISORDER = 10.0
"""Seconds by which one signal may have been written after another."""


class Recorded:
    """One file or a folder of them. Several runs follow each other, with a gap between."""

    def __init__(self, path: Path, run: int | None) -> None:
        self.path, self.runs = path, find_runs(path)
        if run is not None:
            if not 0 < abs(run) <= len(self.runs):
                raise InputError(f"there is no run {run}: {path} holds {len(self.runs)}, counted from 1")
            self.runs = [self.runs[run - (run > 0)]]
        self.signals = {name: spec for run in self.runs for name, spec in run[0].signals.items()}

    def find(self, role: str) -> str | None:
        """The signal that was wired under this name, or as `role.PORT` or `SOURCE.role`."""
        for forms in (lambda name: [name, name.replace(".", "_")], lambda name: name.split(".")):
            found = [name for name in self.signals if role in forms(name)]
            if len(found) == 1:
                return found[0]
        return next(iter(self.signals)) if role == "signal" and len(self.signals) == 1 else None

    def bind(self, roles: Sequence[str], chosen: Mapping[str, int | str]) -> dict[str, str]:
        names = list(self.signals)
        if not names:
            raise InputError(f"{self.path} holds events only; wire the sources' signals to the recorder to replay them")
        found = {role: name for role in roles if (name := self.find(role))}
        indices, _ = bind_roles(str(self.path), list(map(Channel, names)), roles, {**found, **chosen})
        bound = {role: names[index] for role, index in indices.items()}
        for number, run in enumerate(self.runs, 1):
            for name in set(bound.values()) & run[0].signals.keys():
                if run[0].signals[name].rate != self.signals[name].rate:
                    raise InputError(f"the rate of {name} in {self.path} changes; choose a run, as with run = {number}")
        return bound

    @cached_property
    def start(self) -> float:
        """Not 0 if the run's first files are gone."""
        first = self.runs[0][0]
        return next((block.t for block in first.blocks(warn=False)), 0.0) if first.number > 1 else 0.0

    @cached_property
    def lengths(self) -> list[float]:
        return [self._length(run) for run in self.runs]

    def length(self) -> float:
        return sum(map(math.ceil, self.lengths[:-1])) + self.lengths[-1]

    def first_samples(self, names: Collection[str], start: float) -> dict[str, float]:
        """When each signal begins: at `start`, or at its next sample, since the wait for that is no gap."""
        found: dict[str, float] = {}
        for whole in self.blocks(names, warn=False) if start else ():
            rate = self.signals[whole.input].rate
            if block := within(whole, rate, start, math.inf):
                found.setdefault(block.input, block.t if len(block.samples) and block.t < start + 1 / rate else start)
            if found.keys() >= set(names) or whole.t > start + _DISORDER:
                break
        return dict.fromkeys(names, start) | found

    def blocks(self, names: Collection[str], warn: bool = True) -> Iterator[Block]:
        shift = 0.0
        for run, length in zip(self.runs, self.lengths, strict=True):
            if shift:
                yield from (Block(name, shift, np.empty(0), "restart") for name in names)
            yield from (block.shifted(shift) for block in self._run(run, names, warn))
            shift += math.ceil(length)

    def _run(self, parts: Sequence[Part], names: Collection[str], warn: bool) -> Iterator[Block]:
        absent = [name for name in names if name not in parts[0].signals]
        for part in parts:
            for block in part.blocks(warn):
                if block.input in names:
                    yield replace(block, gap="not recorded") if len(block.samples) else block
                yield from (Block(name, block.t, np.empty(0), "not recorded") for name in absent)

    def _length(self, parts: Sequence[Part]) -> float:
        for part in reversed(parts):
            if end := max((_end(block, part.signals) for block in part.blocks(warn=False)), default=0.0):
                return end
        return 0.0


def within(block: Block, rate: float, start: float, end: float) -> Block | None:
    if not len(block.samples):
        return block if block.t >= start else None
    first, stop = max(index_at(start - block.t, rate), 0), index_at(min(end - block.t, 1e9), rate)
    return (
        replace(block, t=block.t + first / rate, samples=block.samples[first:stop])
        if first < min(stop, len(block.samples))
        else None
    )


def _end(block: Block, signals: Mapping[str, SignalSpec]) -> float:
    return block.t + len(block.samples) / signals[block.input].rate
