"""Which seconds of a recording are shown in full, chosen without knowing how long it will be."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from heartwire.engine.messages import Event, Samples
from heartwire.report.lane import Piece

PAGE = 10.0
"""Seconds in an excerpt."""
MOST = 12
STRIDES = (1, 2, 3, 6, 12, 18, 30, 60, 90, 120, 180, *(360 << doublings for doublings in range(24)))
"""In pages. Each is a round time."""
_COLUMNS_PER_SECOND = 150


@dataclass(frozen=True)
class Excerpt:
    start: float
    traces: Mapping[str, tuple[Samples, Samples]]
    """Times and values by lane, with NaN at each gap."""
    events: Sequence[Event]

    @classmethod
    def of(cls, start: float, pieces: Mapping[str, Sequence[Piece]], events: Sequence[Event]) -> "Excerpt":
        traces = {}
        for name, each in pieces.items():
            points = [_points(piece.within(start, start + PAGE)) for piece in each]
            traces[name] = np.concatenate([np.empty((2, 0)), *points], axis=1)
        nearby = [event for event in events if start - 1 <= event.t < start + PAGE]  # a sound may reach into it
        return cls(start, {name: (times, values) for name, (times, values) in traces.items()}, nearby)


def may_be_shown(page: int) -> bool:
    return any(page % stride == 0 and page < MOST * stride for stride in STRIDES)


def stride_for(pages: int) -> int:
    return next(stride for stride in STRIDES if pages <= MOST * stride)


def _points(piece: Piece) -> Samples:
    """Where there are too many samples to draw, the lowest and highest of each column, so that no peak is lost."""
    size, kept = math.ceil(piece.rate / _COLUMNS_PER_SECOND), np.arange(len(piece.samples))
    if size > 2 and len(kept):
        columns = np.pad(piece.samples, (0, -len(kept) % size), "edge").reshape(-1, size)
        kept = np.unique(kept[::size] + np.array([columns.argmin(axis=1), columns.argmax(axis=1)]))
    return np.array([np.append(piece.t + kept / piece.rate, np.nan), np.append(piece.samples[kept], np.nan)])
