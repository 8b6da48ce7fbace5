"""Replaying arrays, for the Python API."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heartwire.engine.errors import InputError
from heartwire.engine.messages import Samples
from heartwire.sources.playback import Contents, Playback

_PIECE = 1 << 16


class Arrays(Playback):
    data: Any
    """One channel, frames by channels, or channels by name."""

    def __post_init__(self) -> None:
        if self.rate is None:
            raise InputError("an array does not say its sample rate; give rate=HZ")
        named = isinstance(self.data, Mapping)
        if named and len({np.shape(column) for column in self.data.values()}) != 1:
            raise InputError("the arrays must be of one length")
        self._frames = _as_frames(np.ma.column_stack(list(self.data.values())) if named else self.data)
        self._names = list(self.data) if named else [""] * self._frames.shape[1]

    def contents(self) -> Contents:
        return Contents("the array", self._names, self.rate or 0.0, len(self._frames))

    def blocks(self) -> Iterator[Samples]:
        piece = max(_PIECE // self.block_size, 1) * self.block_size if self.block_size else _PIECE
        return (self._frames[first : first + piece] for first in range(0, len(self._frames), piece))


def _as_frames(data: ArrayLike) -> Samples:
    frames = np.asarray(np.ma.filled(np.ma.asarray(data, float), np.nan) if np.ma.is_masked(data) else data)
    if frames.dtype.kind not in "fiub" or frames.ndim not in (1, 2):
        raise InputError("samples must be real numbers, in one dimension or as frames by channels")
    if frames.ndim == 2 and frames.shape[1] > max(len(frames), 64):
        raise InputError(f"an array of shape {frames.shape} must be transposed to frames by channels")
    return frames[:, np.newaxis] if frames.ndim == 1 else frames
