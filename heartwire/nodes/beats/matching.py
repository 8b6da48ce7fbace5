"""How much each moment looks like the template, in units that mean the same for any sensor and any noise."""

import math

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples
from heartwire.nodes.lanes import load, store

Mask = NDArray[np.bool_]

RATE = 100
HALF = 35
WIDTH = 2 * HALF + 1
"""Of a template, in samples."""
_BEST_MATCH = 0.96
_LOOSEST = 0.14
_RUN = 32


VIEWS = np.array(
    [
        [0, 0, 0, 0, 1, -1, 0, 0, 0],  # the slope, which suits most sensors
        [0.25, 0.5, 0.5, 0.25, 0, -0.25, -0.5, -0.5, -0.25],  # a smoothed slope, for one with hiss
        [0, 0, 0, 1, -2, 1, 0, 0, 0],  # the curvature, for one that rings at a low pitch
    ]
)


@kernel
def slide(shape: Samples, samples: Samples) -> Samples:
    """The dot product with `shape` centred on each sample; 0 where it hangs over an end."""
    out = np.zeros(len(samples))
    count, middle = len(samples) - len(shape) + 1, len(shape) // 2
    assert count >= _RUN
    for run in range(0, count, _RUN):
        first = min(run, count - _RUN)
        total = shape[0] * load(samples, first, _RUN)
        for k in range(1, len(shape)):
            total = total + shape[k] * load(samples, first + k, _RUN)
        store(out, middle + first, total)
    return out


@kernel
def sizes_of(samples: Samples) -> Samples:
    """The norm of the template-wide stretch centred on each sample; 0 where that hangs over an end."""
    sums = np.zeros(len(samples) + 1)
    for i in range(len(samples)):
        sums[i + 1] = sums[i] + samples[i] * samples[i]
    sizes = np.zeros(len(samples))
    for i in range(len(samples) - WIDTH + 1):
        sizes[i + HALF] = math.sqrt(max(sums[i + WIDTH] - sums[i], 0.0))
    return sizes


@kernel
def match(samples: Samples, sizes: Samples, template: Samples) -> tuple[Samples, float]:
    """The cosine with a template of unit norm wherever `sizes` is not 0, and its spread, which is what chance gives."""
    cosines = slide(template, samples)
    total, used = 0.0, 0
    for i in range(len(samples)):
        cosines[i] = cosines[i] / sizes[i] if sizes[i] > 0 else 0.0
        total += cosines[i] * cosines[i]
        used += sizes[i] > 0
    return cosines, max(math.sqrt(total / max(used, 1)), _LOOSEST)


@kernel
def evidence(cosine: float, spread: float) -> float:
    """Fisher's z over the spread. The best matches in noise reach about 2, and a steady vibration about 3."""
    return math.atanh(min(max(cosine, 0.0), _BEST_MATCH)) / spread


@kernel
def wave_at(samples: Samples, centre: int) -> Samples:
    """With unit norm."""
    wave = samples[centre - HALF : centre + HALF + 1]
    return wave / max(math.sqrt((wave * wave).sum()), 1e-300)
