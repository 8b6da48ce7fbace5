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

    def shift(self, beat: Samples) -> int:
        """How far it lies from there in one beat. The louder it is, the further it can pull."""
        return _strongest_near(beat, self.peak) - self.peak


@kernel
def _strongest_near(beat: Samples, usual: int) -> int:
    best, strongest = -math.inf, usual
    for i in range(len(beat)):
        pull = 3 * beat[i] - ((OFFSETS[i] - OFFSETS[usual]) / _WANDER) ** 2 / 2
        if pull > best:
            best, strongest = pull, i
    return strongest


def standardised(envelope: Samples, starts: NDArray[np.int64]) -> tuple[Samples, Samples]:
    """A row for each beat, and its mean. Each is in its own standard deviations, so that a knock weighs no more.

    A row far fainter than the rest is a dead sensor, and stays faint.
    """
    beats, levels, spreads = _centred(envelope, starts)
    beats /= np.maximum(spreads, max(_FAINT * sorted(spreads.tolist())[-FEWEST_BEATS], 1e-12))[:, np.newaxis]
    return beats, levels


@kernel
def _centred(envelope: Samples, starts: NDArray[np.int64]) -> tuple[Samples, Samples, Samples]:
    beats, levels, spreads = np.empty((len(starts), len(OFFSETS))), np.empty(len(starts)), np.empty(len(starts))
    for k, start in enumerate(starts):
        own, squares = envelope[start : start + len(OFFSETS)], 0.0
        levels[k] = own.sum() / len(own)
        for i in range(len(own)):
            beats[k, i] = own[i] - levels[k]
            squares += beats[k, i] ** 2
        spreads[k] = math.sqrt(squares / len(own))
    return beats, levels, spreads


def locate(beats: Samples, votes: Samples, cycle: float) -> tuple[Place, Place] | None:
    """S1 and S2. `votes` has a row for each: the share of the beats in which the segmenter heard it at each sample."""
    profile = beats.sum(axis=0) / len(beats)
    pair = _best_pair(profile + _VOTE * votes[0], profile + _VOTE * votes[1], min(_SYSTOLE[1], 0.62 * cycle))
    if pair[0] < 0:
        return None
    agreed = min(votes[0, pair[0]], votes[1, pair[1]]) > 0.5
    significance = [profile[peak] * math.sqrt(len(beats)) for peak in pair]
    if not agreed and (sum(significance) < _CLEAR or min(significance) < 0):
        return None
    base = float(np.sort(profile)[len(profile) // 2 - 1 : len(profile) // 2 + 1].sum()) / 2
    first, second = (Place(peak, *_extent(profile, base, peak)) for peak in pair)
    return first, second


@kernel
def _best_pair(first: Samples, second: Samples, longest: float) -> tuple[int, int]:
    best, pair = -math.inf, (-1, -1)
    for i in range(len(OFFSETS)):
        for j in range(len(OFFSETS) if -_S1_LEAD[1] <= OFFSETS[i] <= -_S1_LEAD[0] else 0):
            possible = abs(OFFSETS[j]) <= _S2_REACH and _SYSTOLE[0] <= OFFSETS[j] - OFFSETS[i] <= longest
            if possible and first[i] + second[j] > best:
                best, pair = first[i] + second[j], (i, j)
    return pair


@kernel
def _extent(profile: Samples, base: float, peak: int) -> tuple[int, int]:
    """The onset and the length."""
    level = base + _EDGE * (profile[peak] - base)
    onset = offset = peak
    while onset > max(peak - _LONGEST_HALF, 0) and profile[onset - 1] > level:
        onset -= 1
    while offset < min(peak + _LONGEST_HALF, len(profile) - 1) and profile[offset + 1] > level:
        offset += 1
    return onset, offset + 1 - onset


@kernel
def votes_for(sounds: Samples, peaks: Samples) -> Samples:
    """The share of the beats that have one of the sounds near each of their samples."""
    votes = np.zeros(len(OFFSETS))
    for sound in sounds:
        for peak in peaks:
            nearest = round((sound - peak) * RATE) + BEFORE
            for i in range(max(nearest - 16, 0), min(nearest + 17, len(OFFSETS))):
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
    return _in_company(peaks, _audible(peaks, loudness, np.sort(loudness)[len(loudness) * 3 // 4], cycle), cycle)


@kernel
def _in_company(peaks: Samples, audible: Mask, cycle: float) -> Mask:
    kept = np.zeros(len(peaks), np.bool_)
    for k in range(len(peaks)):
        company = 0
        for j in range(len(peaks)):
            company += audible[j] and abs(peaks[j] - peaks[k]) < 2.6 * cycle
        kept[k] = audible[k] and company >= _COMPANY
    return kept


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
