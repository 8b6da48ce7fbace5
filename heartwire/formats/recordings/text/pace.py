"""Measuring the step of a time column."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.messages import Samples
from heartwire.formats.recordings.text.jumps import Jumps

_BLOCKS = 12
_CHANGE = 0.025

Indices = NDArray[np.int64]


class Pace(NamedTuple):
    step: float
    doubt: float
    """As a share of the step."""
    scatter: float
    """How far apart, in steps, early and late rows usually lie."""


def measure_pace(times: Samples) -> Pace | None:
    """The step of a column that rises evenly, through rounding, jitter, bursts and losses. None for any other."""
    rows = np.flatnonzero(np.abs(times) < 1e30)
    times = times[rows]
    steps = np.diff(times) / np.diff(rows)
    if not np.any(steps > 0) or np.mean(steps < 0) > 0.3:
        return None
    pace, _ = _fit(rows, times, runs := _runs(steps, _longest_usual(steps)))
    if pace and (lossy := _through_losses(rows, times, steps, pace.scatter)):
        return lossy
    if pace and pace.scatter > 0.1:  # some of the long steps may have been mere delays
        found = Jumps(pace.step, pace.scatter, min(max(len(rows) // _BLOCKS, 20), 2000)).find(times, final=True)
        runs = np.searchsorted([row for row, _ in found.jumps], np.arange(len(rows)), "right")
        pace, errors = _fit(rows, times, runs)
        for _ in range(3):  # and a stall is no measure of the pace
            if pace and (near := np.abs(errors - np.median(errors)) < 2 * pace.scatter + 1).mean() > 0.5:
                rows, times, runs = rows[near], times[near], runs[near]
                pace, errors = _fit(rows, times, runs)
    return pace if pace and pace.scatter < max(len(rows) / _BLOCKS, 1.1) and not _changes(rows, times, runs) else None


def _longest_usual(steps: Samples) -> float:
    usual = float(np.quantile(steps[steps > 0], 0.9, method="lower"))
    blocks = np.array_split(steps, _BLOCKS) if len(steps) > 10 * _BLOCKS else []
    in_bursts = sum(each[each > 1.5 * usual].sum() > 0.4 * each.sum() for each in blocks) > _BLOCKS / 2
    return float(np.median([each.max() for each in blocks])) if in_bursts else usual


def _runs(steps: Samples, usual: float) -> Indices:
    """The number of the unbroken run that each row is in."""
    return np.cumsum(np.r_[0, (steps > 1.5 * usual) | (steps < -usual)], dtype=np.int64)


def _through_losses(rows: Indices, times: Samples, steps: Samples, scatter: float) -> Pace | None:
    """Where most steps are alike, and not the tiny ones within a burst, all the longer ones may be losses."""
    common = float(np.median(steps))
    if common < np.mean(steps) / 20 or np.mean((off := np.abs(steps - common)) <= 0.35 * common) < 0.6:
        return None
    if scatter < 1.05 and np.median(off) < 1e-3 * common:  # rounding explains them
        return None
    pace, _ = _fit(rows, times, runs := _runs(steps, common))
    return pace if pace and pace.scatter < min(1.5, 0.8 * scatter) and not _changes(rows, times, runs) else None


def _changes(rows: Indices, times: Samples, runs: Indices) -> bool:
    third = len(rows) // 3
    ends = [_fit(rows[part], times[part], runs[part])[0] for part in (slice(third), slice(-third, None)) if third > 9]
    if not ends or not (first := ends[0]) or not (last := ends[1]):
        return False
    return abs(first.step / last.step - 1) > _CHANGE + first.doubt + last.doubt


def _fit(rows: Indices, times: Samples, runs: Indices) -> tuple[Pace | None, Samples]:
    """One slope through all the unbroken runs, and each row's distance from it in steps."""
    _, starts, run, sizes = np.unique(runs, return_index=True, return_inverse=True, return_counts=True)
    x, y = (each - (np.bincount(run, each) / sizes)[run] for each in (rows * 1.0, times - times[starts][run]))
    if not (spread := float((x * x).sum())) or not (step := float((x * y).sum()) / spread) > 0:
        return None, y
    errors = y / step - x
    scatter = float(np.median([np.ptp(each) for each in np.array_split(errors, min(_BLOCKS, len(rows) // 10 or 1))]))
    return Pace(step, float(errors.std() * (4 / math.sqrt(spread) + 1 / sizes.max())) + 1e-12, scatter), errors
