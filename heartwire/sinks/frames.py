"""Laying signals of one rate side by side."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from heartwire.engine.messages import Block, Event, Samples, SignalSpec, Spec

_PIECE = 1 << 15


def common_rate(inputs: Mapping[str, Spec]) -> float:
    rates = {name: spec.rate for name, spec in inputs.items() if isinstance(spec, SignalSpec)}
    if len(set(rates.values())) > 1:
        listing = ", ".join(f"{name} at {rate:g} Hz" for name, rate in rates.items())
        raise ValueError(f"one file holds one rate, but it is given {listing}; resample, or use a sink for each")
    return next(iter(rates.values()))


class Frames:
    """Row n holds each input's sample at n / rate seconds, or NaN where there is none. A part of a file keeps its n."""

    def __init__(self, inputs: Mapping[str, Spec]) -> None:
        self.rate = common_rate(inputs)
        self.start = self.done = min(round(spec.start * self.rate) for spec in inputs.values())
        self._held: dict[str, deque[tuple[int, Samples]]] = {name: deque() for name in inputs}
        self._complete = dict.fromkeys(inputs, 0.0)
        self._end = 0

    def add(self, messages: Sequence[Block | Event]) -> Iterator[tuple[int, Samples]]:
        """Yields the rows that are now complete, in pieces, each with the number of its first row."""
        for block in messages:
            if isinstance(block, Block):
                row = float(np.floor(block.t * self.rate + 0.501))  # off the half, where rounding noise would decide
                self._complete[block.input] = row + len(block.samples)
                if len(block.samples):
                    self._held[block.input].append((int(row), block.samples))
                    self._end = max(self._end, int(row) + len(block.samples))
        # The newest row stays open: after a very short gap, the next stretch may start on it.
        yield from self._rows(int(min(self._end, *self._complete.values())) - 1)

    def flush(self) -> Iterator[tuple[int, Samples]]:
        return self._rows(self._end)

    def _rows(self, until: int) -> Iterator[tuple[int, Samples]]:
        while self.done < until:
            first, stop = self.done, min(self.done + _PIECE, until)
            rows = np.full((stop - first, len(self._held)), np.nan)
            for column, held in zip(rows.T, self._held.values(), strict=True):
                unfinished = []
                while held and held[0][0] < stop:
                    row, samples = held.popleft()
                    inside = samples[max(first - row, 0) : stop - row]
                    column[max(row - first, 0) :][: len(inside)] = inside
                    if row + len(samples) > stop:
                        unfinished.append((row, samples))
                held.extendleft(reversed(unfinished))
            self.done = stop
            yield first, rows
