"""Hidden Markov models of one cycle: a chain of states, each a mixture of Gaussians with diagonal covariance."""

import math

import numpy as np

from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples

STATES, MIXTURES = 6, 4
_FARTHEST = 5.0**2
"""In variances. Without a limit, one click could outweigh a whole recording."""


def log_scales(weights: Samples, variances: Samples) -> Samples:
    """The log of each Gaussian's weighted height."""
    return np.asarray(np.log(weights) - 0.5 * np.log(2 * np.pi * variances).sum(axis=-1))


@kernel
def log_densities(frames: Samples, scales: Samples, means: Samples, precisions: Samples) -> Samples:
    """Frames by states, for one class."""
    out, parts = np.empty((len(frames), STATES)), np.empty(MIXTURES)
    for frame in range(len(frames)):
        for state in range(STATES):
            top, total = -math.inf, 0.0
            for k in range(MIXTURES):
                distance = 0.0
                for i in range(frames.shape[1]):
                    distance += min((frames[frame, i] - means[state, k, i]) ** 2 * precisions[state, k, i], _FARTHEST)
                parts[k] = scales[state, k] - 0.5 * distance
                top = max(top, parts[k])
            for k in range(MIXTURES):
                total += math.exp(parts[k] - top)
            out[frame, state] = top + math.log(total)
    return out


@kernel
def advance(best: Samples, densities: Samples, stay: Samples, leave: Samples) -> Samples:
    """Viterbi, in place: `best` is the log likelihood of the best path into each state. The last leads to the first.

    Returns 1 for each frame and state whose best path came from the state before.
    """
    moved = np.empty_like(densities)
    for frame in range(len(densities)):
        arriving = best[-1] + leave[-1]
        for state in range(STATES):
            staying, leaving = best[state] + stay[state], best[state] + leave[state]
            best[state], moved[frame, state] = max(staying, arriving) + densities[frame, state], arriving > staying
            arriving = leaving
    return moved
