"""What a time column and a header say of the sample rate."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.messages import Samples
from heartwire.formats.recordings.recording import TimeUnit
from heartwire.formats.recordings.text.cells import number
from heartwire.formats.recordings.text.jumps import Jumps

UNITS: dict[TimeUnit, float] = {"h": 3600, "min": 60, "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_SPELLINGS: dict[TimeUnit, str] = {
    "h": "h|hrs?|hours?",
    "min": "mins?|minutes?|분",
    "s": "s|secs?|seconds?|sek|sekunden|초",
    "ms": "ms|msecs?|millis?|millisecs?|milliseconds?",
    "us": "[uμ]s|[uμ]secs?|micros|microsecs?|microseconds?",
    "ns": "ns|nanos|nanosecs?|nanoseconds?",
}
_TIME_WORDS = r"t|ts|time|times|timestamps?|datetime|elapsed|epoch|unix|unixtime|zeit|temps|tiempo|tempo|tijd|시간|時間"
_FIGURE = r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)(?![\d.])"
_RATE = re.compile(
    r"(?:sampl\w*[ _-]?(?:rate|freq)\w*|\bfs|^\W*(?:rate|frequency|sr)|abtastrate)(?:_|\b)"
    rf"\W*(?:(k?)hz)?[^\w.]*{_FIGURE}\W*(k(?=hz|s))?",
    re.IGNORECASE,
)
_INTERVAL = re.compile(rf"^\W*(?:sampl\w*[ _-]?(?:interval|period)|interval|dt)\b[^\w.]*{_FIGURE}\s*(\w+)", re.I)
_BLOCKS = 12


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    return re.findall(r"[^\W_]+", re.sub(r"\b(milli|micro|nano|m|u) (?=sec)", r"\1", spaced))


def unit_named(text: str) -> TimeUnit | None:
    return next((unit for unit, forms in _SPELLINGS.items() if re.fullmatch(forms, "".join(words(text)))), None)


def unit_in(title: str) -> TimeUnit | None:
    return next(filter(None, map(unit_named, reversed(words(title)))), None)


def names_time(title: str) -> bool:
    return any(re.fullmatch(_TIME_WORDS, word) for word in words(title)) or bool(unit_named(title))


def epoch_unit(value: float) -> TimeUnit | None:
    """Unix times from 2001 to 2096 give their unit away by their size."""
    return next((unit for unit, size in UNITS.items() if size <= 1 and 1e9 < value * size < 4e9), None)


def stated_rate(lines: Sequence[str]) -> float | None:
    for line in lines:
        if found := _RATE.search(line):
            kilo = found[1] or found[3]
            rate = number(found[2], "." if not kilo and re.fullmatch(r"[^,]*|\d+,000", found[2]) else ",")
            return (rate or float(found[2])) * (1000 if kilo else 1)
        if (found := _INTERVAL.search(line)) and (unit := unit_named(found[2])):
            return rate_of_interval(found[1], UNITS[unit])
    return None


def rate_of_interval(written: str, unit: float) -> float:
    """An interval of many digits, such as 0.333333 ms, was rounded."""
    digits = len(re.sub(r"\D", "", written.lower().partition("e")[0]).strip("0"))
    seconds = float(written.replace(",", ".")) * unit
    return simplest(1 / seconds, max(10.0 ** (1 - digits) * (digits >= 5), 1e-12)) if seconds > 0 else math.inf


def simplest(rate: float, doubt: float) -> float:
    """The rate within `doubt` of this one that has the fewest digits, or whose period has."""
    for digits in range(12):
        for candidate in (float(f"{rate:.{digits}e}"), 1 / float(f"{1 / rate:.{max(digits - 1, 0)}e}")):
            if abs(candidate / rate - 1) <= doubt:
                return candidate
    return rate


class Pace(NamedTuple):
    step: float
    doubt: float
    """As a share of the step."""
    scatter: float
    """How far apart, in steps, early and late rows usually lie."""


def measure_pace(times: Samples) -> Pace | None:
    """The step of a column that rises evenly, through rounding, jitter, bursts and jumps. None for any other."""
    rows = np.flatnonzero(np.abs(times) < 1e30)
    times = times[rows]
    steps = np.diff(times) / np.diff(rows)
    if not np.any(steps > 0) or np.mean(steps < 0) > 0.3:
        return None
    usual = float(np.quantile(steps[steps > 0], 0.9, method="lower"))
    blocks = np.array_split(steps, _BLOCKS) if len(steps) > 10 * _BLOCKS else []
    if sum(each[each > 1.5 * usual].sum() > 0.4 * each.sum() for each in blocks) > _BLOCKS / 2:  # it comes in bursts
        usual = float(np.median([each.max() for each in blocks]))
    runs = np.r_[0, np.cumsum((steps > 1.5 * usual) | (steps < -usual))]
    pace, _ = _fit(rows, times, runs)
    if pace and pace.scatter > 0.1:  # some of the long steps may have been mere delays
        found = Jumps(pace.step, pace.scatter, min(max(len(rows) // _BLOCKS, 20), 2000)).find(times, final=True)
        runs = np.searchsorted([row for row, _ in found.jumps], np.arange(len(rows)), "right")
        pace, errors = _fit(rows, times, runs)
        for _ in range(3):  # and a stall is no measure of the pace
            if pace and (near := np.abs(errors - np.median(errors)) < 2 * pace.scatter + 1).mean() > 0.5:
                rows, times, runs = rows[near], times[near], runs[near]
                pace, errors = _fit(rows, times, runs)
    return pace if pace and pace.scatter < max(len(rows) / _BLOCKS, 1.1) else None


def _fit(rows: NDArray[np.int64], times: Samples, runs: NDArray[np.int64]) -> tuple[Pace | None, Samples]:
    """One slope through all the unbroken runs, and each row's distance from it in steps."""
    _, starts, run, sizes = np.unique(runs, return_index=True, return_inverse=True, return_counts=True)
    x, y = (each - (np.bincount(run, each) / sizes)[run] for each in (rows * 1.0, times - times[starts][run]))
    if not (spread := float((x * x).sum())) or not (step := float((x * y).sum()) / spread) > 0:
        return None, y
    errors = y / step - x
    scatter = float(np.median([np.ptp(each) for each in np.array_split(errors, min(_BLOCKS, len(rows) // 10 or 1))]))
    return Pace(step, float(errors.std() * (4 / math.sqrt(spread) + 1 / sizes.max())) + 1e-12, scatter), errors
