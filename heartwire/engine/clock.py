"""Tying a stream's sample time to the computer's clocks."""

from collections import deque
from datetime import UTC, datetime

from heartwire.engine.messages import Anchor

MAX_DRIFT = 0.05
MEMORY = 3.0
TOLERANCE = 0.02
"""Seconds by which wall-clock times may be off before they are anchored anew."""


class SampleClock:
    """Tracks the offset between stream time and the monotonic clock, so steps of the wall clock cannot move `t`.

    Data can arrive late but never early, so the smallest offset of the last MEMORY seconds is the truest. That follows
    a sensor whose crystal runs slow. It may rise only by MAX_DRIFT, so that a backlog does not pass for one.
    """

    def __init__(self, run: "SampleClock | None" = None) -> None:
        self._run = run
        """Started by the first data of any source, and standing in until this one has its own."""
        self._offset: float | None = None
        self._last = 0.0
        self._least: deque[tuple[float, float]] = deque(maxlen=4096)
        """Times and offsets, of which each is smaller than all that came later."""

    def started(self) -> bool:
        return self._offset is not None or (self._run is not None and self._run.started())

    def observe(self, t: float, arrival: float) -> None:
        """The stream reached `t` at monotonic time `arrival`."""
        while self._least and self._least[-1][1] >= arrival - t:
            self._least.pop()
        self._least.append((t, arrival - t))
        while self._least[0][0] < t - MEMORY:
            self._least.popleft()
        offset = self._least[0][1]
        if self._offset is not None:
            offset = min(offset, self._offset + MAX_DRIFT * min(max(t - self._last, 0.0), 1.0))
        elif self._run and not self._run.started():
            self._run.observe(t, arrival)
        self._offset, self._last = offset, max(t, self._last)

    def position(self, monotonic: float) -> float:
        """Where the stream should be by now."""
        if self._offset is None:
            return self._run.position(monotonic) if self._run else 0.0
        return monotonic - self._offset


class Timeline:
    """The wall-clock time of each moment of one stream. It is recorded, so that a replay gives the same times."""

    def __init__(self) -> None:
        self._anchors: deque[Anchor] = deque(maxlen=1024)
        self.latest: Anchor | None = None

    def add(self, anchor: Anchor | None) -> None:
        if anchor and anchor != self.latest:
            self._anchors.append(anchor)
            self.latest = anchor

    def follow(self, t: float, offset: float) -> None:
        if not self.latest or abs(offset - self.latest[1]) > TOLERANCE:
            self.add((t, offset))

    def wall_time(self, t: float) -> str | None:
        if not self.latest:
            return None
        return iso(t + next((offset for since, offset in reversed(self._anchors) if since < t), self._anchors[0][1]))


def iso(unix_time: float) -> str:
    return datetime.fromtimestamp(unix_time, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def unix(iso_time: object) -> float | None:
    try:
        return datetime.fromisoformat(str(iso_time)).timestamp()
    except (ValueError, OverflowError):
        return None
