"""A table's time column, and its sample rate."""

import re
from typing import NamedTuple

import numpy as np

from heartwire.engine.messages import Samples
from heartwire.formats.names import names_a_signal
from heartwire.formats.recordings.recording import Hints, TimeUnit
from heartwire.formats.recordings.text.cells import has_zone
from heartwire.formats.recordings.text.layout import Column, Layout
from heartwire.formats.recordings.text.pace import Pace, measure_pace
from heartwire.formats.recordings.text.rows import Rows
from heartwire.formats.recordings.text.times import UNITS, epoch_unit, names_time, says_time, simplest, unit_in

_COUNTER = re.compile(
    r"|n|no|nr|i|idx|index|row|sample|samples|sample\W*(index|number|no|#|interval)|#|counter|unnamed: 0"
)
_SOUND_RATES = (24_000, 48_000, 96_000)
_AGREEMENT = 0.01


class _Clock(NamedTuple):
    column: int
    pace: Pace
    unit: TimeUnit | None
    start: float
    doubt: int
    """0 if it is called a time, 1 if only a unit, and 2 if it merely rises."""


class Timing:
    """The rate comes from the header, or else from the time column."""

    def __init__(self, layout: Layout, head: bytes, hints: Hints) -> None:
        self.label, self.rate = layout.label, layout.rate
        self.began: float | None = None
        self.problem = ""
        """Why the time column gives no rate."""
        self.notes: list[str] = []
        self.columns: set[int] = set()
        """Those that hold times or row numbers, and no signal."""
        possible = len(layout.columns) - len(layout.header.names) if layout.header else len(layout.columns)
        clocks = [clock for at in range(possible) if (clock := self._examine(layout, at, head, hints))]
        self.clock = min(clocks, key=lambda each: (each.doubt, not each.unit, each.pace.scatter > 1.1), default=None)
        if clock := self.clock:
            column = layout.columns[clock.column]
            zoned = any(map(has_zone, layout.row(head.partition(b"\n")[0].decode("latin1"))))
            if clock.unit and (zoned if column.kind == "stamp" else epoch_unit(clock.start) == clock.unit):
                self.began = clock.start * UNITS[clock.unit]
            self._take_rate(clock.pace, clock.unit, _title(column, clock.column), bool(hints.rate))

    def _examine(self, layout: Layout, at: int, head: bytes, hints: Hints) -> _Clock | None:
        column = layout.columns[at]
        certain = column.kind == "stamp" or bool(layout.header)
        named = certain or (column.kind == "number" and names_time(column.title))
        if not named and (at or column.kind != "number" or len(layout.columns) == 1):
            return None
        times = Rows(layout, [at], at, quiet=True).parse(head)[0]
        pace = measure_pace(times)
        if not pace or not (named or _is_a_clock(times, pace, column)):
            if named:
                self.problem = f"has a time column, {_title(column, at)}, that does not rise evenly; give --rate HZ"
            self.columns |= {at} if certain else set()
            return None
        self.columns.add(at)
        start = float(times[np.isfinite(times)][0])
        stated = unit_in(column.unit) or unit_in(column.name) or epoch_unit(start)
        doubt = 0 if certain or says_time(column.title) else 1 if named else 2
        return _Clock(at, pace, "s" if column.kind == "stamp" else hints.time_unit or stated, start, doubt)

    def _take_rate(self, pace: Pace, unit: TimeUnit | None, title: str, given: bool) -> None:
        measured = simplest(1 / (pace.step * UNITS[unit or "s"]), pace.doubt)
        if self.rate:
            if unit and abs(measured / self.rate - 1) > _AGREEMENT + pace.doubt:
                self.notes.append(
                    f"{self.label} states {self.rate:g} Hz, which is used, but its time column gives {measured:g} Hz"
                )
        elif unit:
            self.rate = measured
        elif _can_only_be_seconds(measured):
            self.rate = measured
            if not given:
                self.notes.append(f"{self.label}: reading {title} as seconds, so {measured:g} Hz; see --time-unit")
        else:
            self.problem = (
                f"rises by {pace.step:.6g} a row in {title}, in no stated unit; "
                "give --time-unit s, ms, us or min, or --rate HZ"
            )


def _title(column: Column, at: int) -> str:
    return f'"{column.name}"' if column.name else f"column {at + 1}"


def _is_a_clock(times: Samples, pace: Pace, column: Column) -> bool:
    """For a first column whose name does not say so. A signal may drift, but not so evenly."""
    steps = np.diff(times[np.isfinite(times)])
    expected = bool(_COUNTER.fullmatch(column.name.casefold()) or unit_in(column.unit or column.name))
    if not expected and names_a_signal(column.name):
        return False
    if np.median(steps) == 1 and np.any(steps < 0):  # a counter that wraps
        return False
    even = pace.scatter < (len(steps) / 100 + 0.1 if expected else 0.1)
    return bool(even and np.mean(steps < 0) < 0.01 + 0.1 * expected and (expected or len(steps) > 20))


def _can_only_be_seconds(rate: float) -> bool:
    """A step in milliseconds gives a rate too low for a heart signal, and one in minutes 60 times a round rate."""
    in_minutes = rate >= 3000 and rate not in _SOUND_RATES and abs(rate / 60 - round(rate / 60)) < 0.01
    return 20 < rate <= 96_000 and not in_minutes
