"""Playing one channel: cutting it to a span of time, at its joins, and into blocks."""

import math
from collections import deque
from collections.abc import Iterable, Iterator

from heartwire.engine.messages import Gap, Samples
from heartwire.formats.recordings.recording import Missing, index_at


class Track:
    def __init__(self, index: int, rate: float, span: tuple[float, float], joins: Iterable[float]) -> None:
        self.index, self.rate = index, rate
        self.first = index_at(span[0], rate)
        self._stop = index_at(span[1], rate) if span[1] < math.inf else 1 << 62
        self._joins = deque(at for t in joins if self.first < (at := index_at(t, rate)) < self._stop)
        self.passed = 0
        """Samples of the file, played or not."""

    def reached(self) -> float:
        return min(self.passed, self._stop) / self.rate

    def short_of(self, t: float) -> float:
        return max(t - self.reached(), 0.0)

    def is_over(self) -> bool:
        return self.passed >= self._stop

    def take(self, data: Samples | Missing | None, size: int) -> Iterator[Samples | Gap]:
        if data is None:
            return
        origin = self.passed
        end = origin + (data.count if isinstance(data, Missing) else len(data))
        at, stop = max(origin, self.first), min(end, self._stop)
        if isinstance(data, Missing):
            self.passed = end
            if at < stop or self.first < origin == end < self._stop:
                yield Gap((stop - at) / self.rate, data.reason)
            return
        while at < stop:
            while self._joins and self._joins[0] <= at:
                self._joins.popleft()
                yield Gap(0.0, "appended segment")
            self.passed = min(at + size, stop, self._joins[0] if self._joins else stop)
            yield data[at - origin : self.passed - origin]
            at = self.passed
        self.passed = end
