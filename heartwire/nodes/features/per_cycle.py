"""Cutting each cycle's samples out of a stream."""

from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar

from heartwire.engine.contract import Node, Ports
from heartwire.engine.messages import Event, EventFields, EventSpec, Samples, SignalSpec, Spec
from heartwire.nodes.detectors.wiring import require_events, require_rate
from heartwire.nodes.features.cycles import LONGEST, length_of
from heartwire.nodes.segmenter.features import RATE
from heartwire.nodes.windows import Tape


class Cutter:
    def __init__(self, signal: SignalSpec, cycles: EventSpec) -> None:
        require_rate(signal, RATE)
        require_events(cycles, "cycle")
        self._spec, self._tape = signal, Tape()

    def feed(self, samples: Samples, events: Sequence[Event]) -> Iterator[tuple[Event, Samples]]:
        """Each cycle that ends here, with its samples. They hold until the next call."""
        self._tape.forget_before(self._tape.end - self._spec.count(2 * LONGEST))
        self._tape.append(samples)
        for cycle in events:
            if cycle.type == "cycle" and length_of(cycle) <= LONGEST + 1e-6:
                # One sample short, since the signal may trail the events by as much.
                first, stop = self._index(cycle.t - length_of(cycle)), self._index(cycle.t) - 1
                if first >= 0:
                    yield cycle, self._tape[first:stop]

    def _index(self, t: float) -> int:
        return round((t - self._spec.start) * self._spec.rate)


class PerCycle(Node):
    """Turns each cycle of a 2 kHz signal into a list of numbers, stamped with the cycle's end."""

    inputs: ClassVar[Ports] = {"signal": SignalSpec, "cycles": EventSpec}
    output: ClassVar[type[Spec]] = EventSpec
    emits: ClassVar[EventFields] = {"features": ("values",)}

    @staticmethod
    def describe(cycle: Event, samples: Samples) -> Samples:
        raise NotImplementedError

    def start(self, signal: SignalSpec, cycles: EventSpec) -> None:
        self._cutter = Cutter(signal, cycles)

    def process(self, samples: Samples, events: Sequence[Event]) -> Iterable[Event]:
        for cycle, own in self._cutter.feed(samples, events):
            yield Event("features", cycle.t, values=self.describe(cycle, own).tolist())

    def latency(self) -> float:
        return 0.0
