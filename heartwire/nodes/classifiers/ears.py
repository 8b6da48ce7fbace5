"""From sound to what a classifier judges. Training and running both listen through these."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from heartwire.engine.messages import Event, EventSpec, Samples, SignalSpec
from heartwire.nodes.classifiers.hmm import STATES
from heartwire.nodes.detectors.wiring import require_events, require_rate
from heartwire.nodes.features.cycles import LONGEST, length_of
from heartwire.nodes.features.mel import FRAME_WIDTH, HOP, LAG, MfccFrames
from heartwire.nodes.features.per_cycle import Cutter
from heartwire.nodes.segmenter.features import RATE


class Heard(NamedTuple):
    features: Samples
    cycle_end: float | None = None
    """None for frames of the running sound."""


class CycleEar:
    def __init__(self, describe: Callable[[Event, Samples], Samples], signal: SignalSpec, cycles: EventSpec) -> None:
        self._describe, self._cutter = describe, Cutter(signal, cycles)

    def hear(self, samples: Samples, cycles: Sequence[Event], quality: Sequence[Event]) -> Iterator[Heard]:
        for cycle, own in self._cutter.feed(samples, cycles):
            yield Heard(self._describe(cycle, own), cycle.t)


class FrameEar:
    """MFCC frames: all those of good quality, and again those of each cycle."""

    def __init__(self, signal: SignalSpec, cycles: EventSpec | None, quality: EventSpec | None) -> None:
        require_rate(signal, RATE)
        for spec, kind in ((cycles, "cycle"), (quality, "quality")):
            if spec:
                require_events(spec, kind)
        self._spec, self._mfcc, self._recent = signal, MfccFrames(), np.empty((0, FRAME_WIDTH))
        self._changes = deque([(0, quality is None)])
        """The frame from which the quality is good, or is not."""

    def hear(self, samples: Samples, cycles: Sequence[Event], quality: Sequence[Event]) -> Iterator[Heard]:
        frames = self._mfcc.process(samples)
        self._recent = np.vstack([self._recent[-math.ceil(2 * LONGEST * RATE / HOP) :], frames])
        self._changes += [(self._frame(each.t), each["state"] == "good") for each in quality if each.type == "quality"]
        starts, good = np.array(self._changes).T
        numbers = np.arange(self._mfcc.done - len(frames), self._mfcc.done)
        if len(kept := _sounding(frames[good[np.searchsorted(starts, numbers, "right") - 1] == 1])):
            yield Heard(kept)
        while len(self._changes) > 1 and self._changes[1][0] <= self._mfcc.done:
            self._changes.popleft()
        for cycle in cycles:
            if cycle.type == "cycle" and length_of(cycle) <= LONGEST + 1e-6:
                # A little early, since the last frames of the cycle wait for samples after it.
                first, stop = (max(self._frame(t) - LAG, 0) for t in (cycle.t - length_of(cycle), cycle.t))
                oldest = self._mfcc.done - len(self._recent)
                if len(own := _sounding(self._recent[first - oldest : stop - oldest])) >= STATES:
                    yield Heard(own, cycle.t)

    def _frame(self, t: float) -> int:
        return max(round((t - self._spec.start) * self._spec.rate / HOP), 0)


def _sounding(frames: Samples) -> Samples:
    return np.asarray(frames[frames.any(axis=1)])
