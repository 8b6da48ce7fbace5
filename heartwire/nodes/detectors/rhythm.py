"""Telling S1 from S2 in a run of onsets, by the intervals between them."""

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples

S1, S2, NEITHER = 0, 1, -1
SHORTEST_CYCLE, LONGEST_CYCLE = 0.3, 2.0
SHORTEST_SYSTOLE, LONGEST_SYSTOLE = 0.12, 0.5
MOST_MISSED = 3
"""In a row."""
MISS_COST = 0.4
BREAK_COST = 1.5
"""Both against a gain of 1 for each onset that falls exactly where the rhythm expects it."""


@kernel
def missed_between(interval: float, first: int, second: int, systole: float, cycle: float) -> tuple[int, float]:
    """How many sounds are missing between two labelled ones, and the interval to expect in that case."""
    missed, expected = (1, cycle) if first == second else (0, systole if first == S1 else cycle - systole)
    if interval > expected + cycle / 2:
        return missed + 2, expected + cycle
    return missed, expected


@kernel
def label(onsets: Samples, systole: float, cycle: float, tolerance: float) -> tuple[NDArray[np.int64], Samples, float]:
    """The labelling that fits the rhythm best, as each onset's label and its link to the one before, and a score.

    A link is the number of sounds missed since the previous labelled onset, or -1 where the rhythm broke.
    """
    count = len(onsets)
    score = np.empty((count, 2))
    came_from = np.full((count, 2, 3), -1)
    best, best_at, best_label = 0.0, -1, 0
    for i in range(count):
        for now in (S1, S2):
            score[i, now] = 1.0 + max(best - BREAK_COST, 0.0)
            if best > BREAK_COST:
                came_from[i, now] = best_at, best_label, -1
            for j in range(i - 1, -1, -1):
                interval = onsets[i] - onsets[j]
                if interval > (MOST_MISSED + 2) / 2 * cycle:
                    break
                for before in (S1, S2):
                    missed, expected = missed_between(interval, before, now, systole, cycle)
                    # Systole hardly changes from beat to beat; diastole takes up the variation.
                    slack = tolerance * (systole if missed == 0 and before == S1 else max(expected, cycle))
                    total = score[j, before] + 1.0 - MISS_COST * missed - ((interval - expected) / slack) ** 2
                    if total > score[i, now]:
                        score[i, now] = total
                        came_from[i, now] = j, before, missed
        for now in (S1, S2):
            if score[i, now] > best:
                best, best_at, best_label = score[i, now], i, now
    labels, links = np.full(count, NEITHER), np.full(count, -1.0)
    while best_at >= 0:
        labels[best_at] = best_label
        links[best_at] = came_from[best_at, best_label, 2]
        best_at, best_label = came_from[best_at, best_label, 0], came_from[best_at, best_label, 1]
    return labels, links, best


@kernel
def _commonest(values: Samples, tolerance: float) -> float:
    """The mean of the fullest bin of a histogram whose bins are centred on the values."""
    most, mean = 0.0, np.nan
    for value in values:
        weights = np.maximum(1 - np.abs(values - value) / (tolerance * value), 0.0)
        if weights.sum() > most:
            most, mean = weights.sum(), (weights * values).sum() / weights.sum()
    return mean


@kernel
def find_rhythm(onsets: Samples, tolerance: float) -> tuple[float, float]:
    """The mean systole and cycle, or NaN. Systole is the shorter of the two intervals that make up a cycle."""
    intervals = onsets[1:] - onsets[:-1]
    best, rhythm = 0.0, (np.nan, np.nan)
    # Two intervals make a cycle; but one does where a sound was missed, and three where a murmur passed for one.
    for span in (2, 1, 3):
        cycles = onsets[span:] - onsets[:-span]
        cycle = _commonest(cycles[(cycles >= SHORTEST_CYCLE) & (cycles <= LONGEST_CYCLE)], tolerance)
        shorter = intervals[(intervals >= SHORTEST_SYSTOLE) & (intervals <= min(0.52 * cycle, LONGEST_SYSTOLE))]
        systole = _commonest(shorter, tolerance)
        if systole < cycle:
            score = label(onsets, systole, cycle, tolerance)[2]
            if score > best:
                best, rhythm = score, (systole, cycle)
    return rhythm
