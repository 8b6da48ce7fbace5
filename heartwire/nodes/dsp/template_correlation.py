"""Template matching."""

import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from heartwire.engine.contract import SignalNode
from heartwire.engine.messages import Samples, SignalSpec
from heartwire.engine.parameters import Seconds, Share
from heartwire.formats.recordings import read_clip
from heartwire.nodes.dsp.fir import Fir
from heartwire.nodes.dsp.resample import factors, resampling_taps
from heartwire.nodes.dsp.templates import correlate, fit, learn, likeness, refine
from heartwire.nodes.windows import Window, Windows

LONGEST_TEMPLATE = 5.0
STEP = 2.5
"""Seconds between checks of a learned template's fit."""
IMPROVEMENT = 0.03
"""By how much a new template must fit better. Every change may move the point of the beat that is marked."""
FAINTEST = 0.25
"""Of the typical amplitude. Correlation ignores size, and would find beats in a filter's dying ring."""
LOCAL_FIT = 0.8
"""The share of `min_fit` that each step must reach by itself."""


class TemplateCorrelation(SignalNode):
    """Pearson correlation with a one-beat template, centred on each sample.

    Unless one is given, the template is learned from the stream, and learned again when it stops fitting. While no
    template fits, as in an empty chair, the output is zero.
    """

    template: Path | None = None
    """A WAV or FLAC file of one beat, cut from this node's input. It is resampled if need be, and never relearned."""
    length: Seconds = 0.9
    """Of a learned template."""
    window: Seconds = 15.0
    """How much signal to learn from, and to judge the fit on."""
    relearn_below: Share = 0.8
    """Look for a better template while the typical beat correlates less than this."""
    min_fit: Share = 0.7
    """Put out zeros while the typical beat correlates less than this with the learned template."""

    def __post_init__(self) -> None:
        if self.window < max(4 * self.length, 2 * STEP):
            raise ValueError(f"window must be at least four times length, and at least {2 * STEP:g} s")
        self._clip = read_clip(self.template, LONGEST_TEMPLATE) if self.template else None
        if self._clip and not np.ptp(self._clip[0]) > 0:
            raise ValueError(f"the template {self.template} is flat or holds NaN; it must hold one beat")

    def start(self, spec: SignalSpec) -> SignalSpec:
        self._rate = spec.rate
        self._template = _resampled(*self._clip, spec.rate) if self._clip else None
        self._width = spec.count(self.length) if self._template is None else len(self._template)
        if self._width < 3:
            raise ValueError(f"the template is shorter than 3 samples at {spec.rate:g} Hz")
        if self._clip:
            self._windows = Windows(2 * self._width, self._width, self._width // 2)
        else:
            self._windows = Windows(spec.count(self.window), spec.count(STEP), spec.count(STEP) + self._width // 2)
        return replace(spec, unit="")

    def process(self, samples: Samples) -> Samples:
        return self._correlations(self._windows.feed(samples))

    def flush(self) -> Samples:
        return self._correlations(self._windows.flush())

    def latency(self) -> float:
        return (self._windows.step + self._windows.ahead) / self._rate

    def _correlations(self, windows: Iterable[Window]) -> Samples:
        return np.concatenate([np.empty(0), *map(self._correlation, windows)])

    def _correlation(self, window: Window) -> Samples:
        fits = self._clip or self._keep_fitting(window)
        if self._template is None or not fits:
            return np.zeros(window.step.stop - window.step.start)
        typical = 0.0 if self._clip else float(np.median(np.abs(window.samples - np.median(window.samples))))
        return correlate(window.samples, self._template, FAINTEST * typical)[window.step]

    def _keep_fitting(self, window: Window) -> bool:
        """Replace the template if it needs it, and say whether there is now one that fits."""
        samples, share = window.samples, len(window.samples) / self._windows.size
        if share < 1 / 3:
            return False
        needed = 1 - (1 - self.min_fit) * math.sqrt(share)  # a short recording fits more easily by chance
        wanted = max(self.relearn_below, needed)
        current = self._fit(samples, self._template)
        if current < wanted and self._template is not None:
            current = self._consider(samples, refine(samples, self._template, self._rate), current, needed)
        if current < wanted:
            current = self._consider(samples, learn(samples, self._width, self._rate), current, needed)
        if current < needed:
            return False
        # Most of the window can still fit when the sitter has already left.
        around = samples[max(window.step.start - self._width, 0) : window.step.stop + self._width]
        return len(around) < 2 * self._width or self._fit(around, self._template) >= LOCAL_FIT * self.min_fit

    def _consider(self, samples: Samples, template: Samples | None, current: float, needed: float) -> float:
        proposed = self._fit(samples, template)
        if proposed < max(current + IMPROVEMENT, needed):
            return current
        self._template = template
        return proposed

    def _fit(self, samples: Samples, template: Samples | None) -> float:
        return -1.0 if template is None else fit(likeness(samples, template), self._rate)


def _resampled(samples: Samples, rate: float, new_rate: float) -> Samples:
    up, down = factors(rate, new_rate)
    fir = Fir(resampling_taps(up, down), up, down, hold_edges=True)
    return np.concatenate([fir.process(samples), fir.flush()])
