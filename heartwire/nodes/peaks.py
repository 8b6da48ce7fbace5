"""Local maxima."""

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples


@kernel
def find_peaks(values: Samples, distance: int) -> NDArray[np.int64]:
    """Positive local maxima. From the highest down, each removes those closer to it than `distance`."""
    is_peak = np.zeros(len(values), np.bool_)
    for i in range(1, len(values) - 1):
        is_peak[i] = values[i] > 0 and values[i - 1] < values[i] >= values[i + 1]
    while True:
        changed = False
        for i in range(len(values)):
            if not is_peak[i]:
                continue
            first, last = max(i - distance + 1, 0), min(i + distance, len(values))
            rivals = 0
            highest = True
            for j in range(first, last):
                if is_peak[j] and j != i:
                    rivals += 1
                    highest = highest and values[j] <= values[i]
            if highest and rivals:
                is_peak[first:last] = False
                is_peak[i] = changed = True
        if not changed:
            return np.flatnonzero(is_peak)


@kernel
def summit(values: Samples, peak: int) -> tuple[float, float]:
    """The offset and height of the top of a parabola through a peak."""
    before, top, after = values[peak - 1 : peak + 2]
    offset = (after - before) / (2 * (2 * top - before - after))
    return offset, top + (after - before) * offset / 4
