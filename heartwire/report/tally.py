"""What is kept of a sensor's events: a few numbers each."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from heartwire.engine.messages import Event, Samples

MEASURES = {
    "heart_rate": ("bpm",),
    "breathing_rate": ("bpm",),
    "hrv": ("rmssd", "sdnn"),
    "vtt": ("seconds",),
    "s2_split": ("seconds",),
    "gallop": ("seconds",),
}
STATES = {"quality": "state", "occupancy": "occupied"}


def number(event: Mapping[str, Any], field: str) -> float | None:
    """A plugin may leave a field out, or put anything in it."""
    value = event.get(field)
    return float(value) if isinstance(value, Real) and math.isfinite(value) else None


def is_inferred(event: Event) -> bool:
    return number(event, "confidence") == 0


class Tally:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.inferred: Counter[str] = Counter()
        self.paradoxical = 0
        self.changes: dict[str, list[tuple[float, str]]] = {kind: [] for kind in STATES}
        self.markers: list[tuple[float, str]] = []
        self.murmurs: list[Event] = []
        """The last of each examination."""
        self.classes: list[Event] = []
        self._series: defaultdict[tuple[str, str], array[float]] = defaultdict(lambda: array("d"))
        self._examining = False

    def add(self, event: Event) -> None:
        kind = event.type
        self.counts[kind] += 1
        self.inferred[kind] += is_inferred(event)
        for field in MEASURES.get(kind, ()):
            if (value := number(event, field)) is not None:
                self._series[kind, field].extend((event.t, value))
        if kind in STATES:
            self.changes[kind].append((event.t, str(event.get(STATES[kind]))))
        elif kind == "marker":
            self.markers.append((event.t, str(event.get("text") or event.get("kind") or "no text")))
        elif kind == "s2_split":
            self.paradoxical += bool(event.get("paradoxical"))
        elif kind == "class" and event.get("scope") == "recording":
            self.classes.append(event)
        elif kind == "murmur":
            self._add_murmur(event)

    def end_stretch(self) -> None:
        self._examining = False

    def series(self, kind: str, field: str | None = None) -> tuple[Samples, Samples]:
        """The times and values of a measure, leaving out nulls."""
        times, values = np.array(self._series[kind, field or MEASURES[kind][0]]).reshape(-1, 2).T
        return times, values

    def _add_murmur(self, event: Event) -> None:
        # The node counts its cycles afresh after a long pause, since it may then be another heart.
        if self._examining and (number(event, "cycles") or 0) >= (number(self.murmurs[-1], "cycles") or 0):
            self.murmurs.pop()
        self.murmurs.append(event)
        self._examining = True
