"""Tying a live stream's sample time to the wall clock."""

import time
from datetime import UTC, datetime

MAX_DRIFT = 0.02


class SampleClock:
    """Tracks the offset between stream time and the monotonic clock, so steps of the wall clock cannot move `t`.

    Data can arrive late but never early, so the smallest offset seen is the truest. The estimate is let rise by
    MAX_DRIFT, which follows a sensor whose crystal runs slow.
    """

    def __init__(self) -> None:
        self._offset: float | None = None
        self._last = 0.0

    def observe(self, t: float, arrival: float) -> None:
        """The stream reached `t` at monotonic time `arrival`."""
        offset = arrival - t
        if self._offset is not None:
            offset = min(offset, self._offset + MAX_DRIFT * min(max(t - self._last, 0.0), 1.0))
        self._offset, self._last = offset, max(t, self._last)

    def position(self, monotonic: float) -> float:
        """Where the stream should be by now."""
        return 0.0 if self._offset is None else monotonic - self._offset

    def wall_time(self, t: float) -> str:
        moment = datetime.fromtimestamp(time.time() - (self.position(time.monotonic()) - t), UTC)
        return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
