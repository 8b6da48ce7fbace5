"""The average beat, from beats spread evenly over the recording."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from heartwire.engine.messages import Samples
from heartwire.report.lane import Lane, Piece

OFFSETS = np.arange(-125, 301) / 250
"""Seconds from the beat's mark."""
MOST = 2000
_SMOOTHING = 0.015


class AverageBeat:
    """Keeps each `stride`-th beat, and doubles the stride when it holds too many."""

    def __init__(self, lanes: Mapping[str, Lane]) -> None:
        self.lanes = lanes
        self.stride, self._offered = 1, 0
        self.beats: list[Mapping[str, Samples]] = []

    def add(self, times: Sequence[float], pieces: Mapping[str, Sequence[Piece]]) -> None:
        for t in times:
            if self._offered % self.stride == 0:
                self.beats.append({name: _cut(lane, pieces[name], t) for name, lane in self.lanes.items()})
            self._offered += 1
            if len(self.beats) > MOST:
                self.beats, self.stride = self.beats[::2], 2 * self.stride

    def percentiles(self, lane: str, percents: Sequence[float]) -> Samples:
        """A row for each. It is NaN where most beats are cut off by a gap or an end."""
        beats = np.array([beat[lane] for beat in self.beats])
        enough = 2 * np.isfinite(beats).sum(axis=0) > len(beats)
        rows = np.full((len(percents), len(OFFSETS)), np.nan)
        if enough.any():
            rows[:, enough] = np.nanpercentile(beats[:, enough], percents, axis=0)
        return rows


def _cut(lane: Lane, pieces: Sequence[Piece], t: float) -> Samples:
    around = [piece.within(t + OFFSETS[0] - 0.1, t + OFFSETS[-1] + 0.1) for piece in pieces if piece.t <= t < piece.end]
    if not around or not len(samples := around[0].samples):
        return np.full(len(OFFSETS), np.nan)
    if lane.role == "pcg":  # sounds differ in phase from beat to beat, and their waves would cancel
        samples = uniform_filter1d(np.abs(samples), lane.spec.count(_SMOOTHING) | 1)
    return np.interp(t + OFFSETS, around[0].times(), samples, left=np.nan, right=np.nan)
