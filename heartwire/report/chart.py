"""A chart as plain shapes. Places run from 0 to 1, rightwards and downwards, so that a page may have any width."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from heartwire.engine.messages import Samples
from heartwire.report.wording import clock

Range: TypeAlias = tuple[float, float]
Ticks: TypeAlias = Sequence[tuple[float, str]]

INK, MUTED, RULE = "#1c2733", "#5b6875", "#dde2e7"
_TIME_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400)


@dataclass(frozen=True)
class Style:
    meaning: str
    colour: str
    symbol: str = ""
    """Without one, it is a shade."""


@dataclass(frozen=True)
class Shade:
    left: float
    right: float
    style: Style
    opacity: float


@dataclass(frozen=True)
class Mark:
    """A line across the chart, with a label above it or at its foot."""

    x: float
    style: Style
    label: str
    at_foot: bool = False


@dataclass(frozen=True)
class Curve:
    """A line of `width` pixels, or with none an area. Each run is rows of x and y, and no two are joined."""

    runs: Sequence[Samples]
    colour: str
    width: float = 0.0
    opacity: float = 1.0


@dataclass
class Chart:
    title: str
    kind: Literal["overview", "reading", "average", "excerpt"]
    height: int
    """Pixels."""
    x_range: Range
    y_range: Range
    x_ticks: Ticks = ()
    shades: list[Shade] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)

    def x(self, t: float) -> float:
        return (t - self.x_range[0]) / (self.x_range[1] - self.x_range[0])

    def y_ticks(self) -> Ticks:
        low, high = self.y_range
        step = round_step((high - low) / max(self.height // 28, 3))
        while len(multiples(step, self.y_range)) < 2:
            step = round_step(step / 2.5)
        digits = max(math.floor(math.log10(max(-low, high))) - math.floor(math.log10(step)) + 1, 5)
        return [((high - value) / (high - low), f"{value:.{digits}g}") for value in multiples(step, self.y_range)]

    def styles(self) -> list[Style]:
        shaded = [shade.style for shade in self.shades if not shade.style.symbol]
        return [*sorted({mark.style for mark in self.marks}, key=lambda style: style.meaning), *shaded]

    def shade(self, start: float, end: float, style: Style, opacity: float) -> None:
        if end >= self.x_range[0] and start <= self.x_range[1]:
            left = min(max(self.x(start), 0.0), 0.998)
            self.shades.append(Shade(left, min(max(self.x(end), left + 0.002), 1.0), style, opacity))  # never too thin

    def line(self, times: Samples, values: Samples, colour: str, width: float) -> None:
        """NaN breaks it."""
        self.curves.append(Curve([self._placed(times[run], values[run]) for run in _runs(values)], colour, width))

    def band(self, times: Samples, low: Samples, high: Samples, colour: str, opacity: float) -> None:
        runs = [
            self._placed(np.append(times[run], times[run][::-1]), np.append(high[run], low[run][::-1]))
            for run in _runs(low)
        ]
        self.curves.append(Curve(runs, colour, opacity=opacity))

    def _placed(self, times: Samples, values: Samples) -> Samples:
        (start, end), (low, high) = self.x_range, self.y_range
        return np.clip(np.column_stack([(times - start) / (end - start), (high - values) / (high - low)]), 0, 1)


def fitted(values: Samples, least: float = 0.0) -> Range:
    """A range a little wider than the values, and than `least`."""
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    middle = (low + high) / 2
    reach = 0.56 * max(high - low, least, 1e-6 * abs(middle))
    return (middle - reach, middle + reach) if reach > 1e-100 else (-1.0, 1.0)


def time_ticks(span: Range, most: int) -> Ticks:
    least = (span[1] - span[0]) / most
    step = next((each for each in _TIME_STEPS if each >= least - 1e-9), None) or 86400 * round_step(least / 86400)
    in_hours = step >= 3600
    return [
        ((t - span[0]) / (span[1] - span[0]), f"{t / 3600:.0f} h" if in_hours else clock(t))
        for t in multiples(step, span)
    ]


def round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least * (1 - 1e-9))


def multiples(step: float, span: Range) -> list[float]:
    return [index * step for index in range(math.ceil(span[0] / step - 1e-9), math.floor(span[1] / step + 1e-9) + 1)]


def _runs(values: Samples) -> list[slice]:
    edges = np.flatnonzero(np.diff(np.isfinite(values), prepend=False, append=False))
    return [slice(first, stop) for first, stop in edges.reshape(-1, 2)]
