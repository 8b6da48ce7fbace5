"""Telling A2 from P2 in one S2. Times are milliseconds into the sound, and levels are ratios of power."""

from dataclasses import dataclass

import numpy as np

from heartwire.engine.messages import Samples
from heartwire.nodes.peaks import find_peaks
from heartwire.nodes.split.bands import Band, Bands
from heartwire.nodes.split.bursts import pursue

HIGH_BANDS = ((1000, 2000), (500, 1000), (250, 500))
WIDE_BAND = (50, 500)
FITTED_BAND = (15, 350)
BODY_BAND = (40, 300)
"""A valve sounds here too, and a crackle of the skin or the lungs does not."""
LOUDNESS_BAND = (30, 1000)

NARROWEST, WIDEST = 16, 90
LONGEST_SINGLE = 45
"""A longer sound could hide a split."""
ABOVE_NOISE = 12
"""What a valve's sound must reach to count."""
CLEAR = 60
"""What a lone sound must reach, against the noise, to show that there is no weaker one beside it."""
WEAKEST = 0.025
"""One valve's sound against the other's."""
DEEP_VALLEY, VALLEY = 0.1, 0.3
"""Between two sounds, against the weaker. In a high band, one sound's own ripples go deeper."""
MURMUR = 0.3
"""The sound just before S2, against the weaker valve's. With more, a murmur's last swell could pass for a valve."""
RUMBLE, S3_PITCH = 25, 70
"""Hz."""
EARLY_S3 = 60


@dataclass(frozen=True)
class Split:
    band: Band
    onset: float = 0.0
    gap: float = 0.0
    """0 for a single sound."""
    paradoxical: bool = False


def find_s2(bands: Bands, onset: int, earliest: int) -> int:
    """The peak of the louder valve: near `onset`, unless that is an S3, with a far sharper sound before it."""
    power = bands.power((80, 700), 9)
    near = max(onset - 40, 0)
    peak = near + int(power[near : onset + 120].argmax())
    before = power[earliest:near]
    return earliest + int(before.argmax()) if before.max(initial=0) > 4 * power[peak] else peak


def read_split(bands: Bands, peak: int) -> Split | None:
    """From the highest band that shows two sounds, or else from the body of S2. None if it cannot tell."""
    for band in HIGH_BANDS:
        if bands.carries(band) and (split := _by_valley(bands, band, peak, 7, DEEP_VALLEY)):
            return split
    power, noise = bands.power(WIDE_BAND, 11), bands.noise(WIDE_BAND)
    if power[peak] < 2 * ABOVE_NOISE * noise:
        return None
    split = _by_fit(bands, peak) or _by_valley(bands, WIDE_BAND, peak, 11, VALLEY)
    if split and split.gap:
        return split
    if power[peak] < CLEAR * noise:
        return None
    loud = np.flatnonzero(power[max(peak - WIDEST, 0) : peak + 60] > 0.1 * power[peak])
    return Split(_highest_heard(bands, peak)) if split or np.ptp(loud) <= LONGEST_SINGLE else None


def _highest_heard(bands: Bands, peak: int) -> Band:
    around = slice(max(peak - 35, 0), peak + 25)
    for band in HIGH_BANDS:
        if bands.carries(band) and bands.power(band, 7)[around].max() > ABOVE_NOISE * bands.noise(band):
            return band
    return WIDE_BAND


def _by_valley(bands: Bands, band: Band, peak: int, smoothing: int, valley: float) -> Split | None:
    """The split, if the band's envelope has two peaks with a valley between."""
    power, least = bands.power(band, smoothing), ABOVE_NOISE * bands.noise(band)
    if not (pair := _two_peaks(power, least, peak, valley)):
        return None
    first, second = pair
    before = power[max(first - 70, 0) : max(first - 30, 0)]
    if not len(before) or before.max() > max(MURMUR * min(power[first], power[second]), least):
        return None
    bottom = first + int(power[first:second].argmin())
    onset = _rise(power, first - 15, first, 0.0)
    gap = _rise(power, bottom, second, power[bottom]) - onset
    if not NARROWEST <= gap <= WIDEST:
        return None
    bodies = _levels(bands.power(BODY_BAND, 5), onset, gap)
    if min(bodies) < WEAKEST * max(bodies):
        return None
    early, late = _levels(bands.power(LOUDNESS_BAND, 1), onset, gap)
    return Split(band, onset, gap, paradoxical=late > early)


def _two_peaks(power: Samples, least: float, around: int, valley: float) -> list[int]:
    peaks = [k for k in find_peaks(power, 1).tolist() if power[k] > least]
    # A sound's high frequencies come before its peak.
    if not (near := [k for k in peaks if -35 <= k - around <= 25]):
        return []
    main = max(near, key=lambda k: power[k])
    partners = [
        k
        for k in peaks
        if NARROWEST - 2 <= abs(k - main) <= WIDEST
        and power[k] > WEAKEST * power[main]
        and power[min(k, main) : max(k, main)].min() < valley * min(power[k], power[main])
    ]
    return sorted([main, max(partners, key=lambda k: power[k])]) if partners else []


def _rise(power: Samples, start: int, peak: int, floor: float) -> float:
    """Where the power first gets a third of the way up from `floor` to its peak."""
    level = floor + (power[peak] - floor) / 3
    at = start + int(np.argmax(power[start : peak + 1] > level))
    return float(at - (power[at] - level) / (power[at] - power[at - 1]) if at > start else at)


def _levels(power: Samples, onset: float, gap: float) -> list[float]:
    return [float(power[round(at) - 2 :][: min(round(gap) - 2, 20)].max()) for at in (onset, onset + gap)]


def _by_fit(bands: Bands, peak: int) -> Split | None:
    """The split or the lack of one, if one or two bursts explain the sound."""
    start = max(peak - 110, 0)
    bursts = pursue(bands.sound(FITTED_BAND).real[start : peak + 130], 0.75 * bands.noise(FITTED_BAND))
    if len(bursts) < 2:
        return Split(FITTED_BAND) if bursts else None
    first, second = sorted(bursts, key=lambda burst: burst.onset)
    low, high = sorted(burst.pitch for burst in bursts)
    weak, strong = sorted(burst.energy for burst in bursts)
    gap = second.onset - first.onset
    apart = max(gap, second.peak - first.peak)
    # One of the two is then a rumble or an S3, and the other may be both valves.
    if low < RUMBLE or apart > WIDEST or (apart > EARLY_S3 and low < min(S3_PITCH, 0.6 * high)):
        return None
    if gap < NARROWEST or weak < WEAKEST * strong:
        return Split(FITTED_BAND)
    return Split(FITTED_BAND, start + first.onset, gap, paradoxical=second.amplitude > first.amplitude)
