"""Finding a beat template in a stretch of signal, and how far to believe it."""

import math

import numpy as np

from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples
from heartwire.nodes.beats.following import Indices, candidates, follow, typical
from heartwire.nodes.beats.matching import HALF, WIDTH, evidence, match, wave_at

_SEED_SPACING = 25
_SEEDS_REFINED = 3
_ROUNDS = 2
_FEWEST_BEATS = 4
NOISE = 2.4
_RIVALRY = 0.72


@kernel
def rivals_of(strengths: Samples, chosen: Indices) -> Samples:
    """The evidence of the best match between each beat and the one before."""
    rivals = np.zeros(len(chosen))
    for k in range(1, len(chosen)):
        for between in range(chosen[k - 1] + 1, chosen[k]):
            rivals[k] = max(rivals[k], strengths[between])
    return rivals


@kernel
def stand_out(own: Samples, rivals: Samples, margin: float) -> bool:
    """A fan or a pump matches itself as well between its "beats" as on them."""
    return bool(rivals.sum() < margin * own.sum())


@kernel
def belief_in(strengths: Samples) -> float:
    """Like a t statistic. In hours of noise, the best template of any window stays under about 3.5."""
    return float((strengths - NOISE).sum() / math.sqrt(len(strengths))) if len(strengths) >= _FEWEST_BEATS else 0.0


@kernel
def _beats(samples: Samples, sizes: Samples, template: Samples) -> tuple[Indices, float, bool]:
    """The beats, the spread of the matches, and whether the beats stand out from the matches between them."""
    cosines, spread = match(samples, sizes, template)
    peaks, strengths = candidates(cosines, spread)
    chosen = follow(peaks, strengths, sizes)[0]
    return peaks[chosen], spread, stand_out(strengths[chosen[1:]], rivals_of(strengths, chosen), _RIVALRY)


@kernel
def _sum_of_waves(samples: Samples, centres: Indices) -> Samples:
    total = np.zeros(WIDTH)
    for centre in centres:
        if HALF <= centre < len(samples) - HALF:
            total += wave_at(samples, centre)
    return total


@kernel
def _refined(samples: Samples, sizes: Samples, seed: int) -> tuple[Samples, Indices, float]:
    template = wave_at(samples, seed)
    for _ in range(_ROUNDS):
        beats = _beats(samples, sizes, template)[0]
        template = wave_at(_sum_of_waves(samples, beats), HALF)
        centre = (template**4 * np.arange(WIDTH)).sum() / max((template**4).sum(), 1e-300)
        template = wave_at(_sum_of_waves(samples, beats + round(centre) - HALF), HALF)
    beats, spread, distinct = _beats(samples, sizes, template)
    total, strengths = _sum_of_waves(samples, beats), np.empty(len(beats))
    for k, beat in enumerate(beats):  # each against the others alone, or noise would match its own average
        wave = wave_at(samples, beat)
        strengths[k] = evidence((wave * wave_at(total - wave, HALF)).sum(), spread)
    return wave_at(total, HALF), beats, belief_in(strengths) if distinct else 0.0


@kernel
def learn(samples: Samples, sizes: Samples) -> tuple[Samples, Indices, float]:
    """The best template, its beats, and the belief in them. Each large wave is tried as the seed."""
    promise, heights = np.zeros(len(samples)), np.abs(samples)
    for i in range(HALF, len(samples) - HALF):
        is_peak = sizes[i] > 0 and heights[i - 1] <= heights[i] >= heights[i + 1]
        if is_peak and heights[i] >= heights[i - _SEED_SPACING : i + _SEED_SPACING].max():
            promise[i] = typical(*candidates(*match(samples, sizes, wave_at(samples, i))))
    best = np.zeros(WIDTH), np.empty(0, np.int64), 0.0
    for _ in range(_SEEDS_REFINED):
        seed = int(promise.argmax())
        if promise[seed] > 0:
            promise[seed] = 0.0
            attempt = _refined(samples, sizes, seed)
            if attempt[2] > best[2]:
                best = attempt
    return best
