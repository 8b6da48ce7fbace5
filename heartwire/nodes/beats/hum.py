"""Telling mains hum from a heart. At 102.4 Hz, the harmonic at 100 Hz folds down to 144 beats a minute."""

from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples

_STEADY = 0.1
"""Samples by which an interval may differ from one just before it."""
_RECENT = 300


@kernel
def is_hum(beats: Samples, band: Samples, waves: Samples) -> bool:
    """The beats are as steady as a clock, and there is more power near the mains' own pitch than in them.

    Neither alone will do: a paced heart is steady, and a hum may lie on top of a good signal.
    """
    times, steady = beats[:, 0] + beats[:, 1], 0
    for k in range(4, len(times)):  # the match hops between neighbouring cycles of the hum, so look three back
        nearest = _STEADY
        for earlier in range(k - 3, k):
            nearest = min(nearest, abs(times[k] - times[k - 1] - times[earlier] + times[earlier - 1]))
        steady += nearest < _STEADY
    if 2 * steady < len(times) - 4:
        return False
    high = low = 0.0
    for i in range(max(len(waves) - _RECENT, 2), len(waves)):
        high += ((waves[i] - 2 * waves[i - 1] + waves[i - 2]) / 4) ** 2
        low += band[i] ** 2
    return high > low
