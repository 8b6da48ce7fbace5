"""Keeping hold of one person's beat: when to trust the template, and when to learn another."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples
from heartwire.nodes.beats.following import CHANCE, candidates, follow
from heartwire.nodes.beats.learning import NOISE, belief_in, learn, rivals_of, stand_out
from heartwire.nodes.beats.matching import HALF, RATE, VIEWS, WIDTH, match, sizes_of, slide, wave_at
from heartwire.nodes.peaks import summit

NEW_BELIEF = 4.5
"""Needed to believe in a heart where there was none."""
RENEWED_BELIEF = 3.0
"""Needed at the start of a recording, and for a template that replaces one of about its size.

Noise reaches it in about one window in 500, so it will not do after each gap of a lossy link.
"""
MEMORY = 30 * RATE
"""A template that has found no beat for this long is dropped."""
MOVEMENT = 3.0
FAINT = 0.25
"""Both times the size of a beat."""
_GOOD_RUN = 2.7
"""The mean evidence that a beat and its neighbours need."""
_RIVALRY = 0.85
_BRIDGE = 4
_FADING = 0.8
_RECENT = 5 * RATE
_ADAPTATION = 0.06
_RESTLESS = 2.0
_LATEST = 6 * RATE
"""After a change of posture or of person, only the latest signal has the new shape."""
_PASSER_BY = 9 * RATE
"""Where nobody was, beats that span less than this may be footsteps."""
_URGENCY = 8 * RATE
_PAUSE_WHILE_HOLDING = 10 * RATE
_PAUSE_WHILE_LOST = 2 * RATE

NO_BEATS = np.empty((0, 5))


@dataclass
class Reading:
    """What a template finds in a window. Positions are samples of the window."""

    samples: Samples
    """The window, through the template's view."""
    beats: Samples
    """A row for each: position, fraction of a sample, cosine, evidence, and 1 if it follows on from the one before."""
    moving: NDArray[np.bool_]
    belief: float
    recent: float
    """The mean evidence over the last seconds."""


@kernel
def _read(samples: Samples, template: Samples, size: float) -> tuple[Samples, NDArray[np.bool_], float, float]:
    sizes = sizes_of(samples)
    moving = sizes > MOVEMENT * size
    sizes = np.where(moving, 0.0, sizes)
    # Against a floor, so that what is much fainter than a beat cannot match one.
    cosines, spread = match(samples, np.where(sizes > 0, np.maximum(sizes, 2 * FAINT * size), 0.0), template)
    peaks, strengths = candidates(cosines, spread)
    chosen, joined = follow(peaks, strengths, sizes)
    own, rivals = strengths[chosen], rivals_of(strengths, chosen)
    at, good = peaks[chosen], np.zeros(len(chosen), np.bool_)
    recent, recents = 0.0, 0
    for k, peak in enumerate(at):
        distinct = stand_out(own[max(k - 3, 0) : k + 4], rivals[max(k - 3, 0) : k + 4], _RIVALRY)
        if peak > len(samples) - _RECENT:
            recent, recents = recent + own[k] * distinct, recents + 1
        # Two of three must be good: the beat itself, the run up to it, and the run on from it.
        votes = (1 if own[k] > _GOOD_RUN else 0) + (own[max(k - 3, 0) : k + 1].mean() > _GOOD_RUN)
        votes += own[k : k + 4].mean() > _GOOD_RUN
        accompanied = joined[k] or (k + 1 < len(joined) and joined[k + 1])
        good[k] = distinct and votes >= 2 and (accompanied or votes == 3)
    _bridge(good, joined, own)
    beats, count = np.empty((len(chosen), 5)), 0
    for k, peak in enumerate(at):
        if good[k] and sizes[peak] > FAINT * size:
            offset, cosine = summit(cosines, peak)
            follows = joined[k] and count > 0 and beats[count - 1, 0] == at[k - 1]
            beats[count] = float(peak), offset, cosine, own[k], 1.0 if follows else 0.0
            count += 1
    return beats[:count], moving, belief_in(own), recent / max(recents, 3)


@kernel
def _bridge(good: NDArray[np.bool_], joined: NDArray[np.bool_], strengths: Samples) -> None:
    """In an unbroken rhythm with a good beat close by on each side, a match need only be better than chance."""
    last = -1
    for k in range(len(good)):
        last = last if joined[k] else -1
        if good[k]:
            for between in range(last + 1, k if last >= 0 and k - last <= _BRIDGE + 1 else 0):
                good[between] = strengths[between] > CHANCE
            last = k


@kernel
def _adapt(template: Samples, samples: Samples, position: int) -> float:
    """Move the template towards the beat, and return the beat's size."""
    template[:] = wave_at(template + _ADAPTATION * (wave_at(samples, position) - template), HALF)
    return math.sqrt((samples[position - HALF : position + HALF + 1] ** 2).sum())


@dataclass
class Template:
    view: Samples
    shape: Samples
    size: float
    usual: float
    """The evidence of its beats."""
    mark: int
    """From its centre to the beat's largest wave."""
    anchor: int
    """Differs between templates that may mark different waves."""


class Tracker:
    def __init__(self, after_gap: bool) -> None:
        self._after_gap = after_gap
        self.template: Template | None = None
        self._attempts = itertools.count()
        self._last_beat = 0
        self._last_movement = 0
        self._next_attempt = 0

    def read(self, band: Samples, waves: Samples, end: int, opening: bool) -> Reading:
        """`band` is the band-passed `waves`, and `end` the stream position at which both end."""
        if end - self._last_beat > MEMORY:
            self.template = None
        reading = self._reading(band)
        if np.count_nonzero(reading.moving[-2 * RATE :]):
            self._last_movement = end
        holding = reading.recent > _GOOD_RUN
        if self.template and holding and reading.recent > _FADING * self.template.usual and not opening:
            return reading
        if end < self._next_attempt and (holding or end > self._last_movement + _URGENCY) and not opening:
            return reading
        self._next_attempt = end + (_PAUSE_WHILE_HOLDING if holding else _PAUSE_WHILE_LOST)

        views = list(VIEWS) if opening else [VIEWS[next(self._attempts) % len(VIEWS)]]
        attempts = [(view, 0) for view in views]
        if self.template and not holding and len(band) > _LATEST:
            attempts.insert(0, (self.template.view, len(band) - _LATEST))
        for view, start in attempts:
            if self._relearn(view, band[start:], waves[start:], opening, end):
                self._last_beat = end
                reading = self._reading(band)
        return reading

    def accept(self, reading: Reading, position: int, strength: float, origin: int) -> None:
        """Let the template follow slow changes of shape and size."""
        if template := self.template:
            template.size += _ADAPTATION * (_adapt(template.shape, reading.samples, position) - template.size)
            template.usual += _ADAPTATION * (strength - template.usual)
            self._last_beat = origin + position

    def _reading(self, band: Samples) -> Reading:
        if template := self.template:
            samples = slide(template.view, band)
            return Reading(samples, *_read(samples, template.shape, template.size))
        sizes = sizes_of(slide(VIEWS[0], band))
        return Reading(band, NO_BEATS, sizes > MOVEMENT * _resting(sizes), 0.0, 0.0)

    def _relearn(self, view: Samples, band: Samples, waves: Samples, opening: bool, end: int) -> bool:
        samples = slide(view, band)
        sizes = sizes_of(samples)
        shape, beats, belief = learn(samples, np.where(sizes > _RESTLESS * _resting(sizes), 0.0, sizes))
        if belief < RENEWED_BELIEF or (beats[-1] < len(band) - _RECENT / 2 and not opening):
            return False
        old, familiar, mark = self.template, False, None
        if not (old or opening) and beats[-1] - beats[0] < _PASSER_BY:
            return False
        if old:
            before = self._reading(band)
            if belief < 1.1 * before.belief + 0.5:
                return False
            familiar = 1.5 * FAINT < float(np.median(sizes_of(before.samples)[beats])) / old.size < MOVEMENT
            mark = _same_mark(old, before.samples, beats)
        if belief < NEW_BELIEF and not (familiar or (opening and not self._after_gap)):
            return False
        anchor = old.anchor if old and mark is not None else end
        if mark is None:
            average = np.mean([waves[beat - HALF : beat + HALF + 1] for beat in beats], axis=0)
            average -= np.linspace(average[0], average[-1], WIDTH)  # breathing
            mark = int(np.abs(average).argmax()) - HALF
        size, usual = float(np.median(sizes[beats])), NOISE + belief / math.sqrt(len(beats))
        self.template = Template(view, shape, size, usual, mark, anchor)
        return True


def _same_mark(old: Template, samples: Samples, centres: NDArray[np.int64]) -> int | None:
    """The offset from a new template's centres to the wave that the old one would mark, if it is the same person's."""
    cosines, _ = match(samples, sizes_of(samples), old.shape)
    marks = np.arange(-HALF, HALF + 1)
    likeness = cosines.take(np.add.outer(marks - old.mark, centres), mode="clip").mean(axis=1)
    return int(marks[likeness.argmax()]) if likeness.max() > 0.55 else None


def _resting(sizes: Samples) -> float:
    """The size of a beat, with no template to go by: that of the calmer stretches long enough to hold one."""
    span = 3 * RATE // 2
    peaks = np.sort(sizes[len(sizes) % span :].reshape(-1, span).max(axis=1))
    peaks = peaks[peaks > 1e-3 * peaks[-2:].min()] if len(peaks) else peaks
    return float(peaks[len(peaks) // 3]) if len(peaks) else math.inf
