"""Training one class's left-to-right HMM on single cycles."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.messages import Samples
from heartwire.nodes.classifiers.hmm import MIXTURES, STATES, advance, log_densities, log_scales

_ROUNDS = 5
_NARROWEST = 0.01
"""A Gaussian's least variance, as a share of that of all frames."""
_PADDING = 1e-3
"""The weight of a made-up frame that keeps an unused Gaussian defined."""


def fit_chain(cycles: Sequence[Samples], weights: Samples) -> dict[str, Samples]:
    """States start as equal slices. Each round fits their mixtures, and aligns the cycles again by Viterbi."""
    frames, random = np.concatenate(cycles), np.random.default_rng(0)
    frame_weights, spread = (weights / weights.mean()).repeat(list(map(len, cycles))), frames.var(axis=0) + 1e-6
    states = np.concatenate([np.arange(len(cycle)) * STATES // len(cycle) for cycle in cycles])
    means = np.array([random.choice(frames[states == state], MIXTURES) for state in range(STATES)])
    variances, shares = np.tile(spread, (STATES, MIXTURES, 1)), np.full((STATES, MIXTURES), 1 / MIXTURES)
    stay = np.full(STATES, 0.9)
    for done in range(_ROUNDS + 1):
        if done:
            mixtures = log_scales(shares, variances), means, 1 / variances
            states = np.concatenate([_aligned(log_densities(cycle, *mixtures), stay) for cycle in cycles])
        for state in range(STATES):
            own = states == state
            stay[state] = np.clip(1 - len(cycles) / max(frame_weights[own].sum(), 1), 0.05, 0.999)
            for _ in range(2):
                _improve(frames[own], frame_weights[own], spread, shares[state], means[state], variances[state])
    return {"means": means, "variances": variances, "weights": shares, "stay": stay}


def _improve(
    frames: Samples, weights: Samples, spread: Samples, shares: Samples, means: Samples, variances: Samples
) -> None:
    """One step of expectation and maximisation on a state's mixture, in place."""
    distances = frames**2 @ (1 / variances).T - 2 * frames @ (means / variances).T + (means**2 / variances).sum(axis=1)
    logs = log_scales(shares, variances) - distances / 2
    claims = np.exp(logs - logs.max(axis=1, keepdims=True))
    claims *= (weights / claims.sum(axis=1))[:, np.newaxis]
    totals = claims.sum(axis=0)[:, np.newaxis] + _PADDING
    squares = (claims.T @ frames**2 + _PADDING * (means**2 + spread)) / totals
    means[:] = (claims.T @ frames + _PADDING * means) / totals
    variances[:], shares[:] = np.maximum(squares - means**2, _NARROWEST * spread), totals[:, 0] / totals.sum()


def _aligned(densities: Samples, stay: Samples) -> NDArray[np.intp]:
    """The best path from the first state to the last."""
    best, leave = np.full(STATES, -np.inf), np.log1p(-stay)
    best[0], leave[-1] = 0.0, -np.inf
    moved = advance(best, densities[1:], np.log(stay), leave)
    path, end = np.zeros(len(densities), np.intp), len(moved)
    for state in range(STATES - 1, 0, -1):
        end = int(np.flatnonzero(moved[:end, state]).max(initial=0))
        path[end + 1 :] += 1
    return path
