"""Correlating with a one-beat template, and finding such a template in a stretch of signal."""

import math

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples
from heartwire.nodes.peaks import find_peaks

SLOWEST_BEAT = 1.5
"""Seconds: any stretch this long holds a beat."""
FASTEST_BEAT = 0.4
CANDIDATE_SPACING = 0.25
_SILENCE = 1e-9


@kernel
def correlate(samples: Samples, template: Samples, floor: float) -> Samples:
    """Pearson's r of `template` centred on each sample; 0 where it hangs over an end or the RMS is below `floor`."""
    width = len(template)
    count = len(samples) - width + 1
    out = np.zeros(len(samples))
    if count <= 0:
        return out
    shape = template - template.sum() / width
    means, products, squares = np.zeros(count), np.zeros(count), np.zeros(count)
    for k in range(width):  # the inner loops run over positions, so they vectorise and each sum keeps its order
        shifted = samples[k : k + count]
        for i in range(count):
            means[i] += shifted[i]
    means /= width
    for k in range(width):
        shifted = samples[k : k + count]
        for i in range(count):
            centred = shifted[i] - means[i]
            products[i] += centred * shape[k]
            squares[i] += centred * centred
    norm = math.sqrt((shape * shape).sum())
    for i in range(count):
        if norm > 0 and squares[i] > width * max(floor, _SILENCE, 1e-12 * abs(means[i])) ** 2:
            out[i + width // 2] = products[i] / (norm * math.sqrt(squares[i]))
    return out


def likeness(samples: Samples, template: Samples) -> Samples:
    """The lower of the correlations of the waves and of their slopes.

    Low-pitched noise is so smooth that it matches any template well, but its slope does not.
    """
    slopes = correlate(np.gradient(samples), np.gradient(template), 0.0)
    return np.minimum(correlate(samples, template, 0.0), slopes)


def fit(matches: Samples, rate: float) -> float:
    """How well the typical beat matches: the median of the best match in each stretch that holds a beat."""
    count = max(int(len(matches) / rate / SLOWEST_BEAT), 1)
    return float(np.median(np.maximum.reduceat(matches, np.arange(count) * len(matches) // count)))


def learn(samples: Samples, width: int, rate: float) -> Samples | None:
    """Try the signal around each large wave as the template; refine the best, centred on its largest wave."""
    peaks = find_peaks(np.abs(samples - np.median(samples)), max(round(CANDIDATE_SPACING * rate), 1))
    candidates = _cut(samples, peaks, width)
    best = max(candidates, key=lambda wave: _best_matches(samples, wave, rate)[1], default=None)
    rough = None if best is None else refine(samples, best, rate)
    return None if rough is None else refine(samples, rough, rate, shift=int(np.abs(rough).argmax()) - width // 2)


def refine(samples: Samples, template: Samples, rate: float, shift: int = 0) -> Samples | None:
    """The average of the template's best matches."""
    waves = _cut(samples, _best_matches(samples, template, rate)[0] + shift, len(template))
    return np.mean([(wave - wave.mean()) / wave.std() for wave in waves], axis=0) if len(waves) > 1 else None


def _best_matches(samples: Samples, template: Samples, rate: float) -> tuple[NDArray[np.int64], float]:
    correlation = correlate(samples, template, 0.0)
    peaks = find_peaks(correlation, round(FASTEST_BEAT * rate))
    best = peaks[np.argsort(-correlation[peaks], kind="stable")[: int(len(samples) / rate / SLOWEST_BEAT)]]
    return best, float(correlation[best].sum())


def _cut(samples: Samples, centres: NDArray[np.int64], width: int) -> list[Samples]:
    waves = [samples[start : start + width] for start in centres - width // 2 if 0 <= start <= len(samples) - width]
    return [wave for wave in waves if wave.std() > _SILENCE]
