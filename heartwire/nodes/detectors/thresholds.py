"""Sounds from an envelope, by the thresholds of Lee, Wei and Park and of Kwak and Kwon."""

import math
from collections.abc import Iterable
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Event, EventFields, Samples, SignalSpec
from heartwire.engine.parameters import SecondsOrZero
from heartwire.nodes.detectors.bursts import Burst, BurstDetector

LONE_SOUND = 0.25
"""Seconds. If all that is loud in a window lies within this, it is a knock and not a heart."""


@kernel
def _histogram_split(samples: Samples, levels: int) -> float:
    """The level that maximises the variance between the two classes: A(i) B(i) in the paper's equations 2 to 5."""
    lowest, spread = samples.min(), samples.max() - samples.min()
    if spread <= 1e-9 * abs(lowest):
        return math.inf
    counts = np.zeros(levels)
    for sample in samples:
        counts[int((sample - lowest) / spread * (levels - 1) + 0.5)] += 1
    mean = (counts * np.arange(levels)).sum() / len(samples)
    below = moment = best = 0.0
    split = 0
    for level in range(levels - 1):
        below += counts[level]
        moment += level * counts[level]
        variance = below / (len(samples) - below) * (moment / below - mean) ** 2
        if variance > best:
            best, split = variance, level
    return float(lowest + (split + 0.5) / (levels - 1) * spread)


class _SoundDetector(BurstDetector):
    emits: ClassVar[EventFields] = {"sound": ("duration", "confidence")}

    spacing: SecondsOrZero = 0.0
    """For this long after an onset, the envelope is taken to be below the threshold or part of the same sound."""
    min_contrast: NonNegativeFloat = 6.0
    """Nothing is a sound unless the envelope's 90th percentile is this many times its 25th. Noise gives 2 to 4."""

    def threshold(self, samples: Samples) -> float:
        raise NotImplementedError

    def level(self, samples: Samples) -> float:
        ranks = [len(samples) // 4, len(samples) * 9 // 10]
        quiet, loud = np.partition(samples, ranks)[ranks]
        if self.min_contrast and loud <= self.min_contrast * quiet:
            return math.inf
        threshold = self.threshold(samples)
        above = np.flatnonzero(samples > threshold)
        return threshold if len(above) and above[-1] - above[0] > LONE_SOUND * self._spec.rate else math.inf

    def start(self, spec: SignalSpec) -> None:
        super().start(spec)
        self._free_from = 0

    def report(self, burst: Burst) -> Iterable[Event]:
        onset = max(burst.start, self._free_from)
        if onset < burst.stop:
            self._free_from = onset + self._spec.count(self.spacing)
            duration = (burst.stop - onset) / self._spec.rate
            yield Event("sound", self._spec.time(onset), duration=duration, confidence=burst.confidence)


class MeanThreshold(_SoundDetector):
    """A sound lasts while the envelope is above its running mean plus an offset."""

    offset: NonNegativeFloat = 0.01

    def threshold(self, samples: Samples) -> float:
        return float(samples.mean()) + self.offset


class HistogramThreshold(_SoundDetector):
    """A sound lasts while the envelope is above the level that best splits its histogram in two."""

    spacing: SecondsOrZero = 0.25
    min_contrast: NonNegativeFloat = 4.0
    levels: Annotated[int, Field(ge=2, le=65536)] = 256
    """The envelope is scaled to this many steps."""
    factor: PositiveFloat = 1.0
    """Multiplies the level."""

    def threshold(self, samples: Samples) -> float:
        return self.factor * _histogram_split(samples, self.levels)
