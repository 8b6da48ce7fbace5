"""Replaying what a BIOPAC system recorded."""

import math

from pydantic import PositiveInt

from heartwire.engine.errors import InputError
from heartwire.sources.replay import Replay


class Mp160(Replay):
    """Streams an AcqKnowledge `.acq` file, or its text or `.mat` export. A slot, such as "CH2", names a channel too."""

    segment: PositiveInt | None = None
    """Play only this one of the appended segments, counted from 1."""
    join_segments: bool = False
    """Put no gap between segments, for a file whose append markers do not stand for pauses."""

    def joins(self) -> list[float]:
        return [] if self.join_segments else super().joins()

    def span(self) -> tuple[float, float]:
        start, end = super().span()
        if self.segment is None:
            return start, end
        edges = [0.0, *super().joins(), math.inf]
        if self.segment >= len(edges):
            raise InputError(f"there is no segment {self.segment}: {self.recording().label} has {len(edges) - 1}")
        first, last = edges[self.segment - 1 : self.segment + 1]
        if end <= first or start >= last:
            raise InputError(f"segment {self.segment} begins at {first:g} s, outside start and end, which count from 0")
        return max(start, first), min(end, last)
