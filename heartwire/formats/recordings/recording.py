"""What every reader gives, and what a user can tell it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.errors import InputError
from heartwire.engine.messages import Samples

MOST_CHANNELS = 1024
SLOWEST, FASTEST = 1e-3, 1e6
PIECE = 1 << 16
"""About how many values to read at a time."""

TimeUnit: TypeAlias = Literal["h", "min", "s", "ms", "us", "ns"]


@dataclass(frozen=True)
class Hints:
    rate: float | None = None
    pcm: str | None = None
    time_unit: TimeUnit | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    follow: bool = False

    def __post_init__(self) -> None:
        try:
            b"text".decode(self.encoding or "ascii", errors="replace")
        except LookupError:
            raise InputError(f'unknown encoding "{self.encoding}"; write it as in cp1251 or utf-8') from None

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> "Hints":
        return cls(**{each.name: values[each.name] for each in fields(cls) if each.name in values})


@dataclass(frozen=True)
class Channel:
    name: str = ""
    unit: str = ""
    rate: float | None = None
    samples: int | None = None
    """As many as the header promises, if it can be trusted to."""
    alias: str = ""
    """Another name to choose it by."""


@dataclass(frozen=True)
class Marker:
    t: float
    text: str
    kind: str = ""
    channel: str = ""

    def fields(self) -> dict[str, str | None]:
        return {"text": self.text, "kind": self.kind or None, "channel": self.channel or None}


@dataclass(frozen=True)
class Missing:
    count: int
    reason: str


Piece: TypeAlias = Mapping[int, Samples | Missing]
"""By channel. An empty one says that a stream has nothing more yet."""


class Recording:
    """Opening one reads no more than its header."""

    format: str
    markers: Sequence[Marker] = ()
    joins: Sequence[float] = ()
    """When each appended segment but the first begins."""
    began: float | None = None
    """The Unix time of the first sample."""
    notes: Sequence[str] = ()
    """What was assumed."""
    is_sound = False
    no_rate = "does not state its sample rate; give --rate HZ"

    def __init__(self, label: str, channels: Sequence[Channel]) -> None:
        self.label, self.channels = label, channels
        check_channel_count(label, len(channels))
        for rate in (channel.rate for channel in channels if channel.rate is not None):
            if not SLOWEST <= rate <= FASTEST:
                raise InputError(f"{label} claims a rate of {rate:g} Hz; heartwire reads {SLOWEST:g} Hz to 1 MHz")

    def stated_rate(self) -> float:
        """Of the fastest channel; 0 if there is none."""
        return max(channel.rate or 0.0 for channel in self.channels)

    def stretch(self, rate: float | None) -> float:
        """By how much a rate that the user gives speeds it up."""
        return rate / stated if rate and (stated := self.stated_rate()) else 1.0

    def read(self, wanted: Sequence[int], skip: float = 0.0) -> Iterator[Piece]:
        """A reader that can seek may give up to `skip` samples of its fastest channel as missing."""
        raise NotImplementedError

    def extent(self, index: int) -> int | None:
        """The channel's length in samples, or an estimate."""
        return self.channels[index].samples


def check_channel_count(label: str, count: int) -> None:
    if not 0 < count <= MOST_CHANNELS:
        raise InputError(f"{label} has {count:,} channels; heartwire reads 1 to {MOST_CHANNELS:,}")


def columns(frames: NDArray[np.generic], wanted: Sequence[int]) -> Piece:
    return {index: np.array(frames[:, index], np.float64) for index in wanted}


def index_at(t: float, rate: float) -> int:
    """Of the first sample at or after `t`, allowing for rounding."""
    return math.ceil(t * rate - 1e-6)
