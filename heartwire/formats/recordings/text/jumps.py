"""Finding where rows are missing in a time column.

A row's lateness is its time less its place. Jitter, rounding and bursts move that up and down, but only a loss raises
its floor for good.
"""

import math
from typing import NamedTuple

import numpy as np

from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples

_DRIFT = 0.03
"""Two windows in a row that are off by this share are another rate."""
_WANDER = 2e-4
"""How far a jittery clock may be off the measured rate."""
_PLACE, _LAST, _COUNT, _LOW, _HIGH, _OLD_LOW, _SCATTER, _BREAKS, _STRIKES, _FALL = range(10)


class Found(NamedTuple):
    settled: int
    """The rest must be given again, with more after it."""
    jumps: list[tuple[int, int]]
    """A row, and how many are missing before it: 0 if the time went back."""
    rate_changed: bool
    """At the first row that is not settled."""


class Jumps:
    def __init__(self, step: float, scatter: float, window: int) -> None:
        self._step, self._window = step, window
        self._origin = math.nan
        self._state = np.array([0, math.nan, 0, math.inf, -math.inf, math.inf, scatter, 0, 0, 0])

    def find(self, times: Samples, final: bool) -> Found:
        if math.isnan(self._origin) and np.isfinite(times).any():
            self._origin = times[np.isfinite(times).argmax()]
        missing = np.full(len(times), -1.0)
        settled, changed = _scan((times - self._origin) / self._step, self._state, self._window, final, missing)
        return Found(settled, [(int(row), int(missing[row])) for row in np.flatnonzero(missing >= 0)], changed)


@kernel
def _scan(times: Samples, state: Samples, window: int, final: bool, missing: Samples) -> tuple[int, bool]:
    """`times` is in steps. The floor is the least lateness in this window and the one before."""
    for i, t in enumerate(times):
        step, scatter = t - state[_LAST], state[_SCATTER]
        is_odd = abs(step - 1) > 2.5 + 2 * scatter
        if is_odd and i + 1 == len(times) and not final:
            return i, False
        is_glitch = is_odd and i + 1 < len(times) and abs(times[i + 1] - state[_LAST] - 2) < 1 + scatter
        if abs(t) < 1e15 and not is_glitch:
            floor = min(state[_LOW], state[_OLD_LOW])
            late, slack = t - state[_PLACE], 0.5 + scatter / 2 + _WANDER * window * (scatter > 0.1)
            if step > 1.5 and late - floor > slack:
                least, most, ahead = _look_ahead(times[i : i + window], floor + state[_PLACE], slack, scatter)
                if least > slack and i + ahead == len(times) and ahead < window and not final:
                    return i, False
                unsure = ahead < window or most > least + 2 + 2 * scatter  # few rows come before the next jump
                if least > slack + scatter * unsure:
                    missing[i] = np.rint(least)
                    state[_PLACE] += missing[i]
                    state[_BREAKS] += 1
            elif is_odd and step < 0 and late < floor - 2 - 2 * scatter:
                missing[i], state[_PLACE] = 0, t
                state[_COUNT], state[_LOW], state[_HIGH], state[_OLD_LOW] = 0, math.inf, -math.inf, math.inf
            late, state[_LAST] = t - state[_PLACE], t
            state[_LOW], state[_HIGH] = min(state[_LOW], late), max(state[_HIGH], late)
            state[_FALL] = max(state[_FALL], state[_HIGH] - late)
            state[_COUNT] += 1
            if state[_COUNT] == window and _next_window(state, window):
                return i, True
        state[_PLACE] += 1
    return len(times), False


@kernel
def _look_ahead(times: Samples, due: float, slack: float, scatter: float) -> tuple[float, float, int]:
    """The least and the most that rows lie above the floor, until one is back on it, and how many that took."""
    least = most = times[0] - due
    for ahead in range(1, len(times)):
        rise = times[ahead] - ahead - due
        if least <= slack or rise < -2.5 - 2 * scatter:  # or the time starts over
            return least, most, ahead
        if not math.isnan(rise):
            least, most = min(least, rise), max(most, rise)
    return least, most, len(times)


@kernel
def _next_window(state: Samples, window: int) -> bool:
    """Returns whether the rate has changed. Scatter is how far the lateness falls, which no loss adds to."""
    drift = abs(state[_LOW] - state[_OLD_LOW]) if state[_OLD_LOW] < math.inf else 0.0
    is_off = drift > _DRIFT * window + 1 + state[_SCATTER] / 2 or state[_BREAKS] > window / 2
    state[_STRIKES] = state[_STRIKES] + 1 if is_off else 0
    if not is_off:
        state[_SCATTER] = state[_FALL]
    state[_OLD_LOW], state[_LOW], state[_HIGH] = state[_LOW], math.inf, -math.inf
    state[_COUNT], state[_BREAKS], state[_FALL] = 0, 0, 0
    return bool(state[_STRIKES] >= 2)
