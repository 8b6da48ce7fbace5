"""From the network's logits to runs of one state, by Viterbi decoding with a fixed lag."""

import math

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples
from heartwire.nodes.segmenter.features import Frames

STATES = ("S1", "systole", "S2", "diastole", "no_signal", "motion")
S1, SYSTOLE, S2, DIASTOLE, NO_SIGNAL, MOTION = range(len(STATES))

LAG = 20
"""Frames. Each path is kept in one integer, at three bits a frame."""
LONGEST_SOUND = 15
_KEPT = 64
_SWITCH = 8.0
"""The cost of the heart's starting or stopping."""
_CHAIN = np.array([S1, S1, SYSTOLE, S2, S2, DIASTOLE, DIASTOLE, NO_SIGNAL, MOTION])
"""A state that stands twice lasts at least two frames."""


def _transitions() -> Samples:
    cycle = len(_CHAIN) - 2
    costs = np.full((len(_CHAIN), len(_CHAIN)), math.inf)
    costs[cycle:, :] = costs[:, cycle:] = _SWITCH
    costs[cycle:, cycle:] = 4 * _SWITCH
    np.fill_diagonal(costs, 0.0)
    costs[np.arange(cycle), (np.arange(cycle) + 1) % cycle] = 0.0
    return costs


_COSTS = _transitions()


@kernel
def _step(scores: Samples, paths: NDArray[np.int64], logits: Frames) -> None:
    """Each has two rows: the present, and room for the next."""
    for to in range(len(_CHAIN)):
        best = 0
        for origin in range(1, len(_CHAIN)):
            if scores[0, origin] - _COSTS[origin, to] > scores[0, best] - _COSTS[best, to]:
                best = origin
        scores[1, to] = scores[0, best] - _COSTS[best, to] + logits[_CHAIN[to]]
        paths[1, to] = (paths[0, best] & ((1 << 3 * LAG) - 1)) << 3 | _CHAIN[to]
    top = scores[1].max()
    for state in range(len(_CHAIN)):
        scores[0, state], paths[0, state] = scores[1, state] - top, paths[1, state]


@kernel
def _chance(recent: Frames, frame: int, state: int) -> float:
    total = 0.0
    for other in range(len(STATES)):
        total += math.exp(min(recent[frame % _KEPT, other] - recent[frame % _KEPT, state], 50.0))
    return 1 / total


@kernel
def _sound(recent: Frames, state: int, start: int, stop: int, seen: int) -> tuple[float, float, float, float]:
    """The probabilities on both sides of each edge place it to a fraction of a frame."""
    before = _chance(recent, start - 1, state) if start else 0.0
    after = _chance(recent, stop, state) if stop < seen else 0.0
    onset = start + 1 - _chance(recent, start, state) - before
    offset = stop - 1 + _chance(recent, stop - 1, state) + after
    return float(state), onset, max(offset - onset, 1.0), _chance(recent, (start + stop) // 2, state)


@kernel
def _decode(
    logits: Frames, scores: Samples, paths: NDArray[np.int64], recent: Frames, marks: NDArray[np.int64], final: bool
) -> Samples:
    seen, decided, state, start = marks[0], marks[1], marks[2], marks[3]
    rows = np.empty((2 * (len(logits) + LAG + 1), 4))
    count = 0
    for k in range(len(logits) + final):
        if k < len(logits):
            for column in range(len(STATES)):
                recent[seen % _KEPT, column] = logits[k, column]
            _step(scores, paths, logits[k])
            seen += 1
        path = paths[0, scores[0].argmax()]
        while decided < seen - (LAG if k < len(logits) else 0):
            now = path >> 3 * (seen - 1 - decided) & 7
            length = decided - start
            if state in (S1, S2) and (length == LONGEST_SOUND or (now != state and 1 < length < LONGEST_SOUND)):
                rows[count] = _sound(recent, state, start, decided, seen)
                count += 1
            if now != state:
                if now >= NO_SIGNAL:
                    rows[count] = float(now), float(decided), 0.0, 0.0
                    count += 1
                state, start = now, decided
            decided += 1
    if final and state in (S1, S2) and 2 < decided - start <= LONGEST_SOUND:
        rows[count] = _sound(recent, state, start, decided, seen)
        count += 1
    marks[0], marks[1], marks[2], marks[3] = seen, decided, state, start
    return rows[:count]


class Decoder:
    """Gives rows of state, onset, length and confidence, in frames: for each sound, and each stretch with no heart."""

    def __init__(self) -> None:
        self._scores = np.zeros((2, len(_CHAIN)))
        self._paths = np.zeros((2, len(_CHAIN)), np.int64)
        self._recent = np.zeros((_KEPT, len(STATES)), np.float32)
        self._marks = np.array([0, 0, -1, 0], np.int64)

    def process(self, logits: Frames, final: bool = False) -> Samples:
        return _decode(logits, self._scores, self._paths, self._recent, self._marks, final)

    def complete(self) -> int:
        """No later row has an onset before this frame."""
        _, decided, state, start = self._marks.tolist()
        return int(start if state in (S1, S2) and decided - start <= LONGEST_SOUND else decided) - 1
