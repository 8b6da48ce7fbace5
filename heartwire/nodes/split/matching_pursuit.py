"""The pursuit and its measure of fit, as nodes."""

import math
from collections.abc import Iterable, Iterator
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from heartwire.engine.contract import Node, Ports, SignalNode
from heartwire.engine.messages import Event, EventFields, EventSpec, Samples, SignalSpec, Spec
from heartwire.engine.parameters import Seconds
from heartwire.nodes.dsp.nyquist import require_band, require_below_nyquist
from heartwire.nodes.split.sinusoids import Dictionary, prd
from heartwire.nodes.windows import Tape


class MatchingPursuit(SignalNode):
    """Takes each frame apart into its strongest sinusoids, and rebuilds the signal from those in `bands`."""

    bands: list[Annotated[list[NonNegativeFloat], Field(min_length=2, max_length=2)]] = []  # noqa: RUF012
    """Pairs of low and high in Hz, as in `[[20, 170], [200, 250]]`. Without any, all sinusoids are kept."""
    atoms: PositiveInt = 64
    """Sinusoids to a frame."""
    window: Annotated[Seconds, Field(le=10)] = 0.128
    """The length of a frame. Frames overlap by half."""

    def __post_init__(self) -> None:
        for low, high in self.bands:
            require_band(low, high)

    def start(self, spec: SignalSpec) -> SignalSpec:
        for low, _ in self.bands:
            require_below_nyquist(spec, "a band's low", low)
        self._rate, self._hop = spec.rate, spec.count(self.window / 2)
        self._dictionary = Dictionary(self._hop, spec.rate)
        self._kept = self._dictionary.within(self.bands or [(0, math.inf)])
        self._tape, self._tail = Tape(), np.empty(0)
        self._tape.append(np.zeros(self._hop))
        return spec

    def process(self, samples: Samples) -> Samples:
        tape, hop, done = self._tape, self._hop, [np.empty(0)]
        tape.append(samples)
        while tape.first + 2 * hop <= tape.end:
            phasors = self._dictionary.decompose(tape[tape.first : tape.first + 2 * hop], self.atoms)
            frame = self._dictionary.rebuild(phasors * self._kept).real
            if tape.first:
                done.append(self._tail + frame[:hop])
            self._tail = frame[hop:]
            tape.forget_before(tape.first + hop)
        return np.concatenate(done)

    def flush(self) -> Samples:
        owed = self._tape.end - max(self._tape.first, self._hop)
        return self.process(np.zeros(2 * self._hop))[:owed]

    def latency(self) -> float:
        return 2 * self._hop / self._rate


class Prd(Node):
    """The percent root-mean-square difference between a signal and its rebuild, for each whole window.

    `percent` is null where the original is constant.
    """

    inputs: ClassVar[Ports] = {"original": SignalSpec, "rebuilt": SignalSpec}
    output: ClassVar[type[Spec]] = EventSpec
    emits: ClassVar[EventFields] = {"prd": ("percent",)}

    window: Seconds = 3.0

    def start(self, original: SignalSpec, rebuilt: SignalSpec) -> None:
        if original.rate != rebuilt.rate:
            raise ValueError(f"its inputs are at {original.rate:g} and {rebuilt.rate:g} Hz; `resample` one of them")
        self._spec, self._size = original, original.count(self.window)
        self._tapes = Tape(), Tape()

    def process(self, original: Samples, rebuilt: Samples) -> Iterable[Event]:
        for tape, samples in zip(self._tapes, (original, rebuilt), strict=True):
            tape.append(samples)
        return self._whole_windows()

    def latency(self) -> float:
        return (self._size + 2) / self._spec.rate

    def _whole_windows(self) -> Iterator[Event]:
        while (end := (first := self._tapes[0].first) + self._size) <= min(tape.end for tape in self._tapes):
            percent = prd(*(tape[first:end] for tape in self._tapes))
            yield Event("prd", self._spec.time(first), percent=None if math.isnan(percent) else percent)
            for tape in self._tapes:
                tape.forget_before(end)
