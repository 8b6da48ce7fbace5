"""Finding an S3, and telling it from a P2. Times are milliseconds into the sound, and levels are ratios of power."""

from heartwire.nodes.peaks import find_peaks
from heartwire.nodes.split.bands import Bands
from heartwire.nodes.split.valves import WIDE_BAND, Split

LOW_BAND, HIGH_BAND = (18, 85), (110, 400)
SMOOTHING = 25
EARLIEST, LATEST = 85, 240
"""After S2's peak."""
ABOVE_NOISE = 10
WEAKEST = 0.005
"""Against S2."""
VALLEY = 0.4
SAME_SOUND = 40
"""From a sound's onset to its peak in the low band, at most."""


def find_s3(bands: Bands, s2: int, latest: int) -> int | None:
    """The peak of a low-pitched sound that stands apart from the S2 peaking at `s2`."""
    low, high = bands.power(LOW_BAND, SMOOTHING), bands.power(HIGH_BAND, SMOOTHING)
    least = max(ABOVE_NOISE * bands.noise(LOW_BAND), WEAKEST * (low[s2] + high[s2]))
    hiss = 2 * bands.noise(HIGH_BAND)
    thuds = [
        k
        for k in find_peaks(low, 30).tolist()
        if s2 + EARLIEST <= k <= min(s2 + LATEST, latest)
        and low[k] > max(least, 3 * (high[k] - hiss))
        and low[s2:k].min() < VALLEY * low[k]
    ]
    return max(thuds, key=lambda k: low[k], default=None)


def told_apart(split: Split | None, s3: int | None) -> tuple[Split | None, int | None]:
    """A wide split and an early S3 may be one sound. It is a valve if it is sharp, or pitched like the other."""
    if not split or not split.gap or s3 is None or s3 > split.onset + split.gap + SAME_SOUND:
        return split, s3
    return (Split(WIDE_BAND), s3) if split.band == WIDE_BAND else (split, None)
