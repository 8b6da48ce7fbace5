"""Finding where the heart sounds lie relative to the finger pulse, by averaging the envelope over many beats."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.kernel import kernel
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
_NEIGHBOURS = 4
_AUDIBLE = 0.35
"""How loud the sounds of neighbouring beats must be on average, in standard deviations of the envelope."""
_KEPT_UP = 0.5
"""And how loud as a share of the window's louder beats; half of that if the pulse is steady, and so is no noise."""
_COMPANY = 3
"""Beats come in runs of at least this many. Fewer line up by chance."""
_STEADY = 0.25

Mask = NDArray[np.bool_]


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
    first, second = profile + _VOTE * votes
    pair = _best_pair(first, second, min(_SYSTOLE[1], 0.62 * cycle))
    if pair[0] < 0:
        return None
    agreed = min(votes[0, pair[0]], votes[1, pair[1]]) > 0.5
    if not agreed and (significance[list(pair)].sum() < _CLEAR or significance[list(pair)].min() < 0):
        return None
    return _place(profile, int(pair[0])), _place(profile, int(pair[1]))


@kernel
def _best_pair(first: Samples, second: Samples, longest: float) -> tuple[int, int]:
    best, pair = -math.inf, (-1, -1)
    for i in range(len(OFFSETS)):
        for j in range(len(OFFSETS) if -_S1_LEAD[1] <= OFFSETS[i] <= -_S1_LEAD[0] else 0):
            possible = abs(OFFSETS[j]) <= _S2_REACH and _SYSTOLE[0] <= OFFSETS[j] - OFFSETS[i] <= longest
            if possible and first[i] + second[j] > best:
                best, pair = first[i] + second[j], (i, j)
    return pair


def _place(profile: Samples, peak: int) -> Place:
    base = np.median(profile)
    level = base + _EDGE * (profile[peak] - base)
    onset = offset = peak
    while onset > max(peak - _LONGEST_HALF, 0) and profile[onset - 1] > level:
        onset -= 1
    while offset < min(peak + _LONGEST_HALF, len(profile) - 1) and profile[offset + 1] > level:
        offset += 1
    return Place(peak, onset, offset + 1 - onset)


@kernel
def votes_for(sounds: Samples, peaks: Samples) -> Samples:
    """The share of the beats that have one of the sounds near each of their samples."""
    votes = np.zeros(len(OFFSETS))
    for sound in sounds:
        for peak in peaks:
            for i in range(len(OFFSETS) if abs(sound - peak) < 1 else 0):
                votes[i] += abs(sound - peak - OFFSETS[i]) < 0.06
    return votes / len(peaks)


@kernel
def _is_steady(peaks: Samples, first: int, last: int, cycle: float) -> bool:
    for k in range(max(first, 0), min(last, len(peaks) - 1)):
        if abs((peaks[k + 1] - peaks[k]) / cycle - 1) >= _STEADY:
            return False
    return True


def audible_beats(peaks: Samples, loudness: Samples, cycle: float) -> Mask:
    """Which pulses are heartbeats: not those that the sounds no longer come with, nor one that crowds a louder beat."""
    audible = _audible(peaks, loudness, np.sort(loudness)[len(loudness) * 3 // 4], cycle)
    company = (np.abs(peaks[:, np.newaxis] - peaks[audible]) < 2.6 * cycle).sum(axis=1)
    audible[company < _COMPANY] = False
    return audible


@kernel
def _audible(peaks: Samples, loudness: Samples, louder: float, cycle: float) -> Mask:
    audible = np.zeros(len(peaks), np.bool_)
    for k, own in enumerate(loudness):
        needed = max(_AUDIBLE, _KEPT_UP / (2 if _is_steady(peaks, k - 2, k + 2, cycle) else 1) * louder)
        before, after = loudness[max(k - _NEIGHBOURS, 0) : k + 1].mean(), loudness[k : k + _NEIGHBOURS + 1].mean()
        audible[k] = int(before >= needed) + int(after >= needed) + int(own >= needed) >= 2
        for j, other in enumerate(loudness):
            if abs(peaks[j] - peaks[k]) < 0.6 * cycle and own < min(other, 4 * _AUDIBLE):
                audible[k] = False
    return audible


def masked_beats(peaks: Samples, levels: Samples, audible: Mask, cycle: float) -> Mask:
    """Steady pulses under noise, just before audible ones. Not after them: the stethoscope may have come off."""
    masked: Mask = ~audible & (levels > np.sort(levels)[len(levels) // 2])
    for k in np.flatnonzero(masked).tolist():
        ahead = audible[k : k + _COMPANY + 1]
        masked[k] = ahead.any() and _is_steady(peaks, k - 1, k + int(ahead.argmax()) + 1, cycle)
    return masked
