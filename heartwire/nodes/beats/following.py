"""Choosing which matches are beats, by dynamic programming over the matches and the rhythm together.

Scores are log-likelihoods. A clear signal outweighs any rhythm, so an irregular one stays irregular; in a poor signal
the rhythm decides.
"""

import math

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples
from heartwire.nodes.beats.matching import HALF, RATE, evidence
from heartwire.nodes.peaks import summit

Indices = NDArray[np.int64]

SHORTEST, LONGEST = 27, 220
"""Intervals, in samples."""
CHANCE = 1.8
"""The evidence of a match that is not a beat."""
_EVEN = 0.3
"""How far from chance towards the typical beat a match is as likely a beat as not."""
_SUREST = 6.0
_DOUBT = 3.0
"""The most that a poor match costs, since any beat can be spoilt by a twitch."""
_BREAK = 7.0
_CHANGE = 6.0
_SLOWEST = 150


def _rhythms() -> tuple[Samples, Samples]:
    """Periods of steady and of irregular rhythms, and what each interval costs in each."""
    steady, irregular = np.geomspace(0.33, 1.7, 18), np.geomspace(0.45, 1.25, 6)
    periods = RATE * np.concatenate([steady, irregular])
    stray = np.log(np.maximum(np.arange(LONGEST + 1), 1)[:, np.newaxis] / periods)
    exact, loose = (stray / 0.08) ** 2 / 2, (stray / 0.25) ** 2 / 2
    one_missed = ((stray - math.log(2)) / 0.06) ** 2 / 2 + 4.0
    costs = np.where(np.arange(len(periods)) < len(steady), np.min([exact, loose + 3.5, one_missed], 0), loose + 1.2)
    return periods, costs.round(6)  # so that machines whose logarithms differ in the last bit agree


PERIODS, _COSTS = _rhythms()


@kernel
def candidates(cosines: Samples, spread: float) -> tuple[Indices, Samples]:
    """The peaks, and the evidence of each."""
    peaks = np.empty(len(cosines) // 2, np.int64)
    count = 0
    for i in range(1, len(cosines) - 1):
        if cosines[i] > spread / 2 and 0 != cosines[i - 1] < cosines[i] >= cosines[i + 1] != 0:
            peaks[count] = i
            count += 1
    return peaks[:count], np.array([evidence(summit(cosines, peak)[1], spread) for peak in peaks[:count]])


@kernel
def typical(peaks: Indices, strengths: Samples) -> float:
    """The median of the best evidence in each stretch long enough to hold a beat."""
    if not len(peaks):
        return 0.0
    best = np.zeros((peaks[-1] - peaks[0]) // _SLOWEST + 1)
    for i in range(len(peaks)):
        stretch = (peaks[-1] - peaks[i]) // _SLOWEST
        best[stretch] = max(best[stretch], strengths[i])
    best = best[best > 0]
    for i in range(1, len(best)):  # a sort this short is not worth the seconds that np.median takes to compile
        while i and best[i - 1] > best[i]:
            best[i - 1], best[i] = best[i], best[i - 1]
            i -= 1
    return float(best[len(best) // 2])


@kernel
def follow(peaks: Indices, strengths: Samples, sizes: Samples) -> tuple[Indices, NDArray[np.bool_]]:
    """Which of the peaks are beats, and whether each follows on from the one before with none missed."""
    count, rhythms = len(peaks), len(PERIODS)
    usable = np.cumsum(sizes > 0)
    level = max(typical(peaks, strengths), CHANCE + 1)
    even, stake = CHANCE + _EVEN * (level - CHANCE), min((level - CHANCE) ** 2, _SUREST)
    scores, best = np.empty((count, rhythms)), np.empty(count)
    best_rhythm, resumes = np.zeros(count, np.int64), np.full(count, -1)
    came_from = np.full((count, rhythms), -1)
    behind, leader = 0, -1
    for i in range(count):
        while peaks[i] - peaks[behind] >= SHORTEST:
            leader = behind if leader < 0 or best[behind] > best[leader] else leader
            behind += 1
        # Starting afresh costs little at the window's edge and across movement, where beats cannot be seen.
        fresh = -_skipping(usable[peaks[i]])
        if leader >= 0 and best[leader] - _BREAK > fresh:
            fresh, resumes[i] = best[leader] - _BREAK, leader
        for j in range(behind - 1, -1, -1):
            seen = usable[peaks[i]] - usable[peaks[j]]
            if seen > 2 * HALF + RATE:
                break
            if seen < peaks[i] - peaks[j] and best[j] - _skipping(seen) > fresh:
                fresh, resumes[i] = best[j] - _skipping(seen), j
        scores[i, :] = fresh
        for j in range(i - 1, -1, -1):
            interval = peaks[i] - peaks[j]
            if interval > LONGEST or usable[peaks[i]] - usable[peaks[j]] < interval:
                break
            if interval >= SHORTEST:
                changed = best[j] - _CHANGE
                for rhythm in range(rhythms):
                    score = max(scores[j, rhythm], changed) - _COSTS[interval, rhythm]
                    better = score > scores[i, rhythm]  # selects, not branches, so that it vectorises
                    came_from[i, rhythm] = j if better else came_from[i, rhythm]
                    scores[i, rhythm] = score if better else scores[i, rhythm]
        gain = max(stake * min((strengths[i] - even) / (level - even), 1.2), -_DOUBT)
        for rhythm in range(rhythms):
            scores[i, rhythm] += gain
            if scores[i, rhythm] > scores[i, best_rhythm[i]]:
                best_rhythm[i] = rhythm
        best[i] = scores[i, best_rhythm[i]]

    at, top = -1, -math.inf
    for i in range(count):
        score = best[i] - _skipping(usable[-1] - usable[peaks[i]])
        if score > top:
            at, top = i, score
    chosen, joined = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    rhythm = best_rhythm[at] if count else 0
    while at >= 0:
        chosen[at], joined[at] = True, came_from[at, rhythm] >= 0
        previous = came_from[at, rhythm] if joined[at] else resumes[at]
        plausible = joined[at] and peaks[at] - peaks[previous] < 1.75 * PERIODS[rhythm]
        if previous >= 0 and (not joined[at] or scores[previous, rhythm] < best[previous] - _CHANGE):
            rhythm = best_rhythm[previous]
        joined[at], at = plausible, previous
    return np.flatnonzero(chosen), joined[chosen]


@kernel
def _skipping(samples: int) -> float:
    return _BREAK * min(max(samples - 2 * HALF, 0) / RATE, 1.0)
