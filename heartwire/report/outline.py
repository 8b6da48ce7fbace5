"""The highs and lows of a signal of any length, in a fixed number of columns."""

import numpy as np

from heartwire.engine.messages import Samples

COLUMNS = 2048
FINEST = 0.001


class Outline:
    """Its columns double in width whenever the signal outgrows them. One with no sample is NaN."""

    def __init__(self, start: float) -> None:
        self.start, self.width = start, FINEST
        self.low, self.high = np.full(COLUMNS, np.nan), np.full(COLUMNS, np.nan)

    def add(self, times: Samples, samples: Samples) -> None:
        while times[-1] >= self.start + COLUMNS * self.width:
            self.width *= 2
            for values, extreme in ((self.low, np.fmin), (self.high, np.fmax)):
                values[:] = np.append(extreme(values[::2], values[1::2]), np.full(COLUMNS // 2, np.nan))
        firsts = np.searchsorted(times, self.start + self.width * np.arange(COLUMNS + 1))
        columns = np.flatnonzero(np.diff(firsts))
        self.low[columns] = np.fmin(self.low[columns], np.minimum.reduceat(samples, firsts[columns]))
        self.high[columns] = np.fmax(self.high[columns], np.maximum.reduceat(samples, firsts[columns]))

    def times(self) -> Samples:
        return self.start + self.width * (np.arange(COLUMNS) + 0.5)
