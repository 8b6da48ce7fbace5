"""Means and maxima over a sliding window, at a constant cost per sample.

The stream is cut into segments one window long, and a window is the tail of one segment plus the head of the next.
Nothing is ever subtracted, so a mean neither drifts over months nor keeps a trace of a spike that has passed.

`state` has two rows: the segment being filled, and the tails of the one before. The head is in the first row's last
cell. Samples before the stream count as zero.
"""

import numpy as np

from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples


def new_state(window: int) -> Samples:
    return np.zeros((2, window + 1))


@kernel
def sliding_mean(state: Samples, samples: Samples, count: int) -> Samples:
    """`count` is the number of samples that came before."""
    segment, tails = state[0], state[1]
    window = len(segment) - 1
    out = np.empty(len(samples))
    at, head, scale = count % window, segment[window], 1.0 / window
    for i in range(len(samples)):
        segment[np.uint64(at)] = samples[i]  # an unsigned index spares numba's test for a negative one
        head += samples[i]
        at += 1
        out[i] = (head + tails[np.uint64(at)]) * scale
        if at == window:
            tail = 0.0
            for step in range(1, window):
                k = np.uint64(window - step)
                tail += segment[k]
                tails[k] = tail
            at, head = 0, 0.0
    segment[window] = head
    return out


@kernel
def sliding_peak(state: Samples, samples: Samples, count: int) -> Samples:
    """The largest magnitude."""
    segment, tails = state[0], state[1]
    window = len(segment) - 1
    out = np.empty(len(samples))
    at, head = count % window, segment[window]
    for i in range(len(samples)):
        segment[at] = abs(samples[i])
        head = max(head, segment[at])
        at += 1
        out[i] = max(head, tails[at])
        if at == window:
            for k in range(window - 1, 0, -1):
                tails[k] = max(segment[k], tails[k + 1])
            at, head = 0, 0.0
    segment[window] = head
    return out
