"""What travels along a graph's wires, and what is declared about it beforehand."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

Samples: TypeAlias = NDArray[np.float64]
EventFields: TypeAlias = Mapping[str, Sequence[str]]
Anchor: TypeAlias = tuple[float, float]
"""A stream time, and what to add to later ones to get Unix time."""


@dataclass(frozen=True)
class SignalSpec:
    """One channel of evenly spaced samples."""

    noun: ClassVar[str] = "a signal"

    rate: float
    unit: str = ""
    channel: str = ""
    delay: float = 0.0
    """Seconds by which the nodes so far have shifted the signal."""
    start: float = 0.0
    """Stream time at which this unbroken stretch began."""

    def time(self, index: float) -> float:
        """The moment in the graph's input that sample `index` of this stretch describes."""
        return self.start + max(index / self.rate - self.delay, 0.0)

    def count(self, seconds: float) -> int:
        """The number of samples in `seconds`, and at least one."""
        return max(round(seconds * self.rate), 1)


@dataclass(frozen=True)
class EventSpec:
    """A stream of events in order of time."""

    noun: ClassVar[str] = "events"

    emits: EventFields = field(default_factory=dict)
    """The fields of each type of event. Empty when not declared."""
    start: float = 0.0
    """Stream time at which this unbroken stretch began."""


Spec: TypeAlias = SignalSpec | EventSpec


class Event(Mapping[str, Any]):
    """Something that happened `t` seconds into the stream. Reads like its JSON object: `event["bpm"]`."""

    __slots__ = ("_fields",)

    def __init__(self, type: str, t: float, **fields: Any) -> None:
        self._fields: dict[str, Any] = {"type": type, "t": float(t), **fields}

    @property
    def type(self) -> str:
        return self._fields["type"]  # type: ignore[no-any-return]

    @property
    def t(self) -> float:
        return self._fields["t"]  # type: ignore[no-any-return]

    def __getitem__(self, key: str) -> Any:
        return self._fields[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __repr__(self) -> str:
        return f"Event({', '.join(f'{key}={value!r}' for key, value in self.items())})"


MARKERS = "markers"
"""The port on which a source may offer notes that go with its signals. A bare name never means it."""
GAP_FIELDS: EventFields = {"gap": ("duration", "reason", "channel")}


@dataclass(frozen=True)
class Gap:
    """From a source: samples are missing here. A live source may leave `duration` to the clock."""

    duration: float | None
    reason: str


@dataclass(frozen=True)
class Events:
    """From a source: the next events, and the time before which no more will come."""

    events: Sequence[Event]
    complete: float


@dataclass(slots=True)
class Block:
    """Samples of one of a sink's inputs, the first at stream time `t`. An empty one marks time passing in a gap."""

    input: str
    t: float
    samples: Samples
    gap: str = ""
    """Why samples are missing before `t`. The last empty block of a gap says."""
    clock: Anchor | None = None
    delay: float | None = None
    """That of its stretch. Another graph's is not known beforehand."""

    def shifted(self, seconds: float) -> "Block":
        clock = self.clock and (self.clock[0] + seconds, self.clock[1] - seconds)
        return Block(self.input, self.t + seconds, self.samples, self.gap, clock, self.delay)


Chunk: TypeAlias = Mapping[str, Samples | Gap | Events | Block]
"""Blocks come from sources that keep their own time."""
