"""Holding on to recent samples, and stepping through them in windows fixed by sample position."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heartwire.engine.messages import Samples


class Tape:
    """A stream's samples by their index, from some point on. A slice of it holds until the next `append`."""

    def __init__(self) -> None:
        self._store = np.empty(0)
        self._origin = 0
        self.first = 0
        self.end = 0

    def append(self, samples: Samples) -> None:
        if self.end + len(samples) - self._origin > len(self._store):
            kept = self[self.first : self.end]
            if 2 * len(kept) + len(samples) > len(self._store):
                self._store = np.empty(3 * len(kept) + 2 * len(samples) + 1024)
            self._store[: len(kept)] = kept
            self._origin = self.first
        at = self.end - self._origin
        self._store[at : at + len(samples)] = samples
        self.end += len(samples)

    def forget_before(self, index: int) -> None:
        self.first = min(max(self.first, index), self.end)

    def __getitem__(self, span: slice) -> Samples:
        return self._store[span.start - self._origin : span.stop - self._origin]


@dataclass(frozen=True)
class Window:
    samples: Samples
    origin: int
    """The stream's index of `samples[0]`."""
    step: slice
    """The part of `samples` to decide on now. The rest is context."""


class Windows:
    """Cuts a stream into steps, each with a window of context that ends `ahead` samples after it.

    At the two ends of the stream the window slides inwards, so it is short only if the whole stream is.
    """

    def __init__(self, size: int, step: int, ahead: int) -> None:
        self.size, self.step, self.ahead = max(size, step + ahead), step, ahead
        self.done = 0
        self._tape = Tape()

    def feed(self, samples: Samples) -> Iterator[Window]:
        self._tape.append(samples)
        while (end := self._next_end()) <= self._tape.end:
            yield self._window(end)

    def flush(self) -> Iterator[Window]:
        while self.done < self._tape.end:
            yield self._window(self._tape.end)

    def _next_end(self) -> int:
        return max(self.done + self.step + self.ahead, self.size)

    def _window(self, end: int) -> Window:
        origin = max(end - self.size, 0)
        first, self.done = self.done, min(self.done + self.step, end)
        self._tape.forget_before(origin)
        return Window(self._tape[origin:end], origin, slice(first - origin, self.done - origin))
