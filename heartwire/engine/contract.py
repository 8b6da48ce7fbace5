"""What a source, a node and a sink implement. Built-in ones and plugins share it."""

from collections.abc import AsyncGenerator, Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, ClassVar, TypeAlias

import numpy as np

from heartwire.engine.messages import Block, Chunk, Event, EventFields, EventSpec, Samples, SignalSpec, Spec
from heartwire.engine.parameters import Component

Ports: TypeAlias = Mapping[str, type[Spec]]


class Node(Component):
    """A synchronous state machine with any inputs and one output.

    Each unbroken stretch of input gets a fresh copy of the node: `start` with a spec per input, `process` with the
    same slice of time from each input, and `flush` at the end. Its output must not depend on where slices are cut.
    """

    inputs: ClassVar[Ports]
    optional: ClassVar[Collection[str]] = ()
    """Inputs that may be left unwired, and then come as None. A gap in one is NaN, and restarts nothing."""
    output: ClassVar[type[Spec]]
    emits: ClassVar[EventFields] = {}

    start: ClassVar[Callable[..., Any]]
    process: ClassVar[Callable[..., Any]]

    now = 0.0
    """For nodes that emit events: the time before which all input has been passed to `process`."""

    def flush(self) -> Any:
        """Return whatever is still held back."""
        return np.empty(0) if self.output is SignalSpec else ()

    def latency(self) -> float:
        """The longest that output is held back, in seconds. Asked after `start`."""
        return 0.0 if self.output is SignalSpec else 1.0

    def complete(self) -> float:
        """The time before which no more events will be emitted."""
        return self.now - self.latency()


class SignalNode(Node):
    """Turns one signal into another."""

    inputs: ClassVar[Ports] = {"signal": SignalSpec}
    output: ClassVar[type[Spec]] = SignalSpec

    def start(self, spec: SignalSpec) -> SignalSpec:
        """Set up state and describe the output. Raise ValueError if the input will not do."""
        return spec

    def process(self, samples: Samples) -> Samples:
        raise NotImplementedError


class Detector(Node):
    """Finds events in one signal."""

    inputs: ClassVar[Ports] = {"signal": SignalSpec}
    output: ClassVar[type[Spec]] = EventSpec

    def start(self, spec: SignalSpec) -> None:
        """Set up state. Raise ValueError if the input will not do."""

    def process(self, samples: Samples) -> Iterable[Event]:
        raise NotImplementedError


class EventNode(Node):
    """Turns events into other events. `process` is also called with none, as time passes."""

    inputs: ClassVar[Ports] = {"events": EventSpec}
    output: ClassVar[type[Spec]] = EventSpec

    def start(self, spec: EventSpec) -> None:
        """Set up state. Raise ValueError if the input will not do."""

    def process(self, events: Sequence[Event]) -> Iterable[Event]:
        raise NotImplementedError


class Source(Component):
    """Brings signals or events into a graph."""

    timeout = 3.0
    """Seconds that a live source may fall behind before the graph stops waiting and opens a gap."""
    keeps_time = False
    """True for a live source that passes on another graph's blocks and events, with their times."""
    timebase = ""
    """For such a source: a name for the run whose times it now passes on."""
    can_wait = False
    """True while a live source passes on a replay. It is then held back for slow sinks, and nothing is dropped."""

    def ports(self) -> Mapping[str, Spec]:
        """Describe the outputs, without opening a device."""
        raise NotImplementedError

    def read(self, ports: Collection[str]) -> AsyncGenerator[Chunk, None]:
        """Yield data for the ports in use. NaN samples become gaps."""
        raise NotImplementedError

    def is_live(self) -> bool:
        """True if the data cannot wait. A live source is read again after it fails."""
        return False

    def has_markers(self) -> bool:
        """True to have its port `markers` go, unasked, to each sink that takes events made from its signals."""
        return False

    def length(self) -> float | None:
        """Seconds of data, if known."""
        return None

    def status(self) -> Mapping[str, Any]:
        """Figures of its own for the `status` event."""
        return {}


class Sink(Component):
    """Takes signals or events out of a graph."""

    accepts: ClassVar[tuple[type[Spec], ...]] = (EventSpec, SignalSpec)

    status_every = 0.0
    """Seconds between the `status` events that it gets in a live run; 0 for none."""
    pace = 0.0
    """Seconds for which a live run lets messages gather between two writes."""
    transport = False
    """True to have every event name its input, and to get `progress` events on how far each input is complete."""

    def check(self, inputs: Mapping[str, Spec]) -> None:
        """Raise ValueError if the inputs will not do. Opens nothing."""

    async def open(self, inputs: Mapping[str, Spec], live: bool) -> None:
        """Called before any source is read."""

    async def ready(self) -> None:
        """Return when the sources may start. Unlike `open`, a stop interrupts it."""

    async def write(self, messages: Sequence[Block | Event]) -> None:
        """Take all that has queued up since the last call. Must not block the event loop."""
        raise NotImplementedError

    def write_at_once(self, block: Block) -> bool:
        """Live, with nothing queued: return True to take a block before the other nodes run on it. Must not wait."""
        return False

    async def close(self, complete: bool) -> None:
        """`complete` is false if the run failed."""

    def status(self) -> Mapping[str, Any]:
        """Figures of its own for the `status` event. `dropped` is added to the runtime's count."""
        return {}
