"""Finding where the heart sounds lie relative to the finger pulse, by averaging the envelope over many beats."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.messages import Samples

RATE = 250
BEFORE, AFTER = 170, 70
"""The samples of a beat, around the peak of its pulse."""
OFFSETS = np.arange(-BEFORE, AFTER) / RATE
FEWEST_BEATS = 4

_S1_LEAD = (0.1, 0.58)
_S2_REACH = 0.2
_SYSTOLE = (0.17, 0.48)
_CLEAR = 8.0
"""The t statistics of the two sounds together. Noise reaches about 6."""
_FAINT = 0.02
_VOTE = 3.0
_EDGE = 0.3
_LONGEST_HALF = 16
_WANDER = 0.02
_POSSIBLE = (
    (-_S1_LEAD[1] <= OFFSETS[:, np.newaxis])
    & (OFFSETS[:, np.newaxis] <= -_S1_LEAD[0])
    & (np.abs(OFFSETS) <= _S2_REACH)
    & (_SYSTOLE[0] <= OFFSETS - OFFSETS[:, np.newaxis])
    & (OFFSETS - OFFSETS[:, np.newaxis] <= _SYSTOLE[1])
)


@dataclass(frozen=True)
class Place:
    """Where one sound usually lies in a beat, in its samples."""

    peak: int
    onset: int
    length: int

    def shifts(self, beats: Samples) -> NDArray[np.int64]:
        """How far it lies from there in each beat. The louder it is, the further it can pull."""
        distance = (OFFSETS - OFFSETS[self.peak]) / _WANDER
        shifts: NDArray[np.int64] = (3 * beats - distance**2 / 2).argmax(axis=1) - self.peak
        return shifts


def standardised(beats: Samples) -> Samples:
    """Each row in its own standard deviations, so that a knock weighs no more than any other beat.

    A row far fainter than the rest is a dead sensor, and stays faint.
    """
    spreads = beats.std(axis=1, keepdims=True)
    floor = max(_FAINT * np.sort(spreads, axis=0)[-FEWEST_BEATS, 0], 1e-12)
    scaled: Samples = (beats - beats.mean(axis=1, keepdims=True)) / np.maximum(spreads, floor)
    return scaled


def locate(beats: Samples, votes: Samples, cycle: float) -> tuple[Place, Place] | None:
    """S1 and S2. `votes` has a row for each: the share of the beats in which the segmenter heard it at each sample."""
    profile = beats.mean(axis=0)
    significance = profile * math.sqrt(len(beats))
    possible = _POSSIBLE & (OFFSETS - OFFSETS[:, np.newaxis] <= 0.62 * cycle)
    if not possible.any():
        return None
    first, second = profile + _VOTE * votes
    pair = np.unravel_index(np.where(possible, np.add.outer(first, second), -np.inf).argmax(), possible.shape)
    agreed = min(votes[0, pair[0]], votes[1, pair[1]]) > 0.5
    if not agreed and (significance[list(pair)].sum() < _CLEAR or significance[list(pair)].min() < 0):
        return None
    return _place(profile, int(pair[0])), _place(profile, int(pair[1]))


def _place(profile: Samples, peak: int) -> Place:
    base = np.median(profile)
    level = base + _EDGE * (profile[peak] - base)
    onset = offset = peak
    while onset > max(peak - _LONGEST_HALF, 0) and profile[onset - 1] > level:
        onset -= 1
    while offset < min(peak + _LONGEST_HALF, len(profile) - 1) and profile[offset + 1] > level:
        offset += 1
    return Place(peak, onset, offset + 1 - onset)
