"""Running one node on data in memory, with no graph and no event loop."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from heartwire.engine.clock import Timeline
from heartwire.engine.contract import Detector, EventNode, Node, SignalNode
from heartwire.engine.errors import InputError
from heartwire.engine.feed import make_feed
from heartwire.engine.join import stage_inlets
from heartwire.engine.messages import Event, Events, EventSpec, Samples, SignalSpec, Spec
from heartwire.engine.plan import Step, Stream, try_node

_SETTLING = 1e-6


@dataclass(frozen=True, eq=False)
class Signal:
    """Samples with their rate. Pass it on to `apply`, or to numpy."""

    samples: Samples
    rate: float
    delay: float = 0.0
    """Sample n describes the moment n / rate - delay of the original input."""

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Samples:
        return np.array(self.samples, dtype, copy=copy)

    def __len__(self) -> int:
        return len(self.samples)


@overload
def apply(node: SignalNode, signal: Signal | ArrayLike, /, *, rate: float | None = None) -> Signal: ...
@overload
def apply(node: Detector, signal: Signal | ArrayLike, /, *, rate: float | None = None) -> list[Event]: ...
@overload
def apply(node: EventNode, events: Sequence[Event], /) -> list[Event]: ...
@overload
def apply(node: Node, /, *inputs: Any, rate: float | None = None) -> Any: ...
def apply(node: Node, /, *inputs: Any, rate: float | None = None) -> Any:
    """Run `node` over whole inputs, one for each of its ports. A bare array needs its `rate`.

    The result is what the node gives in a graph: NaN in a signal is a gap, which comes out as NaN or a `gap` event.
    """
    name = type(node).__name__
    if not len(node.inputs) - len(node.optional) <= len(inputs) <= len(node.inputs):
        raise InputError(f"{name} takes {len(node.inputs)} input(s): {', '.join(node.inputs)}")
    data = [
        _as_signal(given, rate)
        if kind is SignalSpec
        else sorted((Event(**event) for event in given), key=lambda event: event.t)
        for given, kind in zip(inputs, node.inputs.values(), strict=False)
    ]
    specs = [SignalSpec(item.rate, delay=item.delay) if isinstance(item, Signal) else EventSpec() for item in data]
    streams = {port: [Stream(port, spec, frozenset())] for port, spec in zip(node.inputs, specs, strict=False)}
    try:
        step = try_node(Step(name, name, node, streams))
    except ValueError as error:
        raise InputError(f"{name}: {error}") from error

    result = _Result()
    end = max(map(_end, data))
    for port, item, spec, inlet in zip(streams, data, specs, stage_inlets(step, result, live=False), strict=True):
        feed = make_feed(port, spec, inlet, Timeline())
        feed.push(item.samples if isinstance(item, Signal) else Events(item, end))
        feed.finish()
    return result.whole(step.outputs[""].spec)


def _as_signal(given: Any, rate: float | None) -> Signal:
    if not isinstance(given, Signal):
        if rate is None or not 0 < rate < math.inf:
            raise InputError("an array does not say its sample rate; give rate=HZ")
        given = Signal(given, float(rate))
    if rate not in (None, given.rate):
        raise InputError(f"the signal's rate is {given.rate:g} Hz; leave out rate={rate:g}")
    if np.ndim(given.samples) != 1:
        raise InputError(f"a signal has one dimension, not the shape {np.shape(given.samples)}; pick a channel")
    return Signal(np.array(given.samples, np.float64), given.rate, given.delay)


def _end(item: Signal | list[Event]) -> float:
    if isinstance(item, Signal):
        return len(item) / item.rate
    return max((event.t + (event.get("duration") or 0.0) for event in item), default=0.0) + _SETTLING


class _Result:
    def __init__(self) -> None:
        self.events: list[Event] = []
        self.stretches: list[tuple[float, list[Samples]]] = []
        self.reached = 0.0

    def open(self, spec: Spec) -> None:
        self.stretches.append((spec.start, [np.empty(0)]))

    def push(self, data: Any) -> None:
        if isinstance(data, list):
            self.events += data
        else:
            self.stretches[-1][1].append(data)

    def close(self, t: float) -> None:
        pass

    def advance(self, t: float) -> None:
        if t < math.inf:
            self.reached = t

    def gap(self, event: Event, end: float) -> None:
        self.events.append(event)

    def whole(self, spec: Spec) -> Signal | list[Event]:
        if isinstance(spec, EventSpec):
            return sorted(self.events, key=lambda event: event.t)
        placed = [(round(start * spec.rate), np.concatenate(blocks)) for start, blocks in self.stretches]
        samples = np.full(max([round(self.reached * spec.rate), *(at + len(part) for at, part in placed)]), np.nan)
        for at, part in placed:
            samples[at : at + len(part)] = part
        return Signal(samples, spec.rate, spec.delay)
