"""Keeping the last minutes of every stream, so that a tab that comes late has something to show."""

import base64
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from heartwire.engine.messages import Event, Samples, SignalSpec, Spec
from heartwire.sinks.dashboard.history import History

KEPT = 120.0
"""Seconds."""
POINTS_PER_SECOND = 1000
"""A faster signal is kept as the lowest and highest of each run of samples, so that no peak is lost."""
_PIECE, _SHORTEST_PIECE = 2.0, 0.07
"""Seconds of samples to take in at once: with no reader, and at the least."""
_LARGEST = float(np.finfo(np.float32).max)
_LONGEST_LIST, _LONGEST_TEXT = 8, 200


class Tap:
    """Its history holds what the page draws: pieces of signal or events, gaps, and stretches of bad quality."""

    def __init__(self, spec: Spec) -> None:
        self.history: History[Mapping[str, Any]] = History(KEPT)
        self.position = spec.start
        self.broken_at: float | None = spec.start
        """When the gap under way began."""
        self.bad: tuple[float, str] | None = None
        """Since when the quality has been bad, and how."""
        self.gaps = 0
        self.ended = False
        self._began, self._reason = False, ""

    def open(self, spec: Any) -> None:
        if self.broken_at is not None and (self._began or self._reason):
            self.history.add(spec.start, {"span": [self.broken_at, spec.start, "gap", self._reason]})
        self.position, self.broken_at, self._began, self._reason = spec.start, None, True, ""

    def push(self, data: Any) -> None:
        raise NotImplementedError

    def close(self, t: float) -> None:
        self.advance(t)
        self._judge(t, "good")
        self.broken_at = t

    def advance(self, t: float) -> None:
        if t < math.inf:
            self.position = max(t, self.position)
        else:
            self.ended = True

    def gap(self, event: Event, end: float) -> None:
        self.gaps += 1
        self._reason = event.get("reason", "")

    def read(self, count: int) -> dict[str, Any]:
        """What has come since `history.count` was `count`, and the span that has not yet ended."""
        ongoing: list[Any] | None = [self.bad[0], None, "bad", self.bad[1]] if self.bad else None
        if self.broken_at is not None and not (self.ended and self.broken_at >= self.position):
            ongoing = [self.broken_at, None, "gap", self._reason if self.ended else ""]
        items = [_sendable(item) for item in self.history.since(count)]
        return {"position": self.position, "ended": self.ended, "ongoing": ongoing, "items": items}

    def _judge(self, t: float, state: str) -> None:
        if self.bad and self.bad[1] != state:
            self.history.add(t, {"span": [self.bad[0], t, "bad", self.bad[1]]})
            self.bad = None
        if state != "good" and not self.bad:
            self.bad = t, state


class EventTap(Tap):
    def push(self, data: list[Event]) -> None:
        for event in data:
            if event.type == "quality":
                self._judge(event.t, str(event.get("state", "good")))
            self.history.add(event.t, event)


class SignalTap(Tap):
    def __init__(self, spec: SignalSpec) -> None:
        super().__init__(spec)
        self._spec = spec
        self._waiting: list[Samples] = []
        self._count = self._kept = 0

    def open(self, spec: SignalSpec) -> None:
        super().open(spec)
        self._spec, self._waiting, self._count, self._kept = spec, [], 0, 0

    def push(self, data: Samples) -> None:
        self._waiting.append(data)
        self._count += len(data)
        self.position = self._spec.time(self._count)
        if self._count - self._kept >= _PIECE * self._spec.rate:
            self._keep()

    def close(self, t: float) -> None:
        self._keep()
        super().close(t)

    def read(self, count: int) -> dict[str, Any]:
        if self._count - self._kept >= _SHORTEST_PIECE * self._spec.rate:
            self._keep()
        return super().read(count)

    def _keep(self) -> None:
        rate, samples = self._spec.rate, np.concatenate([np.empty(0), *self._waiting])
        run = math.ceil(2 * rate / POINTS_PER_SECOND) if rate > POINTS_PER_SECOND else 1
        if not (whole := len(samples) - len(samples) % run):
            return
        t = self._spec.start + self._kept / rate - self._spec.delay
        points = samples[:whole]
        if run > 1:
            runs, rate = points.reshape(-1, run), 2 * rate / run
            points = np.column_stack([runs.min(axis=1), runs.max(axis=1)]).ravel()
        self._waiting, self._kept = [samples[whole:].copy()], self._kept + whole
        values = points.clip(-_LARGEST, _LARGEST).astype("<f4").tobytes()
        self.history.add(self.position, {"piece": [t, rate, base64.b64encode(values).decode()]})


def make_tap(spec: Spec) -> Tap:
    return SignalTap(spec) if isinstance(spec, SignalSpec) else EventTap(spec)


def _sendable(item: Mapping[str, Any]) -> Mapping[str, Any]:
    return {"event": {name: _brief(value) for name, value in item.items()}} if isinstance(item, Event) else item


def _brief(value: Any) -> Any:
    """A feature vector is of no use on a page, and a plugin's event may hold anything."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | Mapping) and len(value) > _LONGEST_LIST:
        return f"({len(value)} values)"
    if isinstance(value, list | tuple):
        return [_brief(item) for item in value]
    if isinstance(value, Mapping):
        return {str(name): _brief(item) for name, item in value.items()}
    return value if isinstance(value, int | float | None) else str(value)[:_LONGEST_TEXT]
