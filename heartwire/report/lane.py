"""One signal as the report shows it: its last seconds, at their true times."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.signal import butter, sosfiltfilt

from heartwire.engine.messages import Block, Event, Samples, SignalSpec
from heartwire.report.outline import Outline

BANDS = {"pcg": (20.0, 800.0), "bcg": (1.0, 30.0), "ppg": (0.4, 15.0)}
"""Hertz. Breathing, drift and rumble would otherwise dwarf the beats."""
MARGIN = 3.0
"""Seconds on either side in which the filter settles."""


@dataclass(frozen=True)
class Piece:
    """Samples with no gap among them, the first at time `t`."""

    t: float
    rate: float
    samples: Samples

    @property
    def end(self) -> float:
        return self.t + len(self.samples) / self.rate

    def times(self) -> Samples:
        return self.t + np.arange(len(self.samples)) / self.rate

    def within(self, start: float, end: float) -> "Piece":
        first, stop = (max(math.ceil((t - self.t) * self.rate - 1e-4), 0) for t in (start, end))
        return Piece(self.t + first / self.rate, self.rate, self.samples[first:stop])


class Lane:
    def __init__(self, title: str, spec: SignalSpec, role: str, is_recorded: bool) -> None:
        self.title, self.spec, self.role, self.is_recorded = title, spec, role, is_recorded
        self.band: tuple[float, float] | None = None
        if role in BANDS and spec.rate > 4 * BANDS[role][0]:
            self.band = BANDS[role][0], min(BANDS[role][1], 0.45 * spec.rate)
            self._filter = butter(2, self.band, "bandpass", fs=spec.rate, output="sos")
        self.outline = Outline(spec.start)
        self.gaps: list[tuple[float, float, str]] = []
        """Start, end and reason."""
        self.reached = spec.start
        self.began: float | None = None
        """The Unix time of the first sample, if the recording says."""
        self._blocks: deque[tuple[int, Piece]] = deque()
        """Each with the number of its unbroken stretch."""
        self._stretch, self._stretch_began = 0, math.inf

    def add(self, block: Block) -> None:
        if not len(block.samples):
            self._stretch, self._stretch_began = self._stretch + 1, math.inf
            self.reached = max(self.reached, block.t) if math.isfinite(block.t) else self.reached
            return
        if block.clock and self.began is None:
            self.began = block.t + block.clock[1]
        self._stretch_began = min(self._stretch_began, block.t)
        piece = Piece(block.t - (block.delay or 0.0), self.spec.rate, block.samples)
        self.reached = piece.end
        # What a delayed filter puts out first describes the time before its input began.
        if len((piece := piece.within(self._stretch_began, piece.end)).samples):
            self._blocks.append((self._stretch, piece))

    def add_gap(self, gap: Event) -> None:
        self.gaps.append((gap.t, gap.t + gap["duration"], gap["reason"]))

    def next_sample(self, after: float) -> float:
        return next((max(piece.t, after) for _, piece in self._blocks if piece.end > after + 1e-6), math.inf)

    def around(self, start: float, end: float) -> list[Piece]:
        """The signal from a margin before `start` to one after `end`, filtered both ways so that nothing moves."""
        stretches: dict[int, list[Piece]] = {}
        for stretch, piece in self._blocks:
            if piece.t >= end + MARGIN:
                break
            if len((piece := piece.within(start - MARGIN, end + MARGIN)).samples):
                stretches.setdefault(stretch, []).append(piece)
        return [
            Piece(pieces[0].t, self.spec.rate, self._filtered(np.concatenate([piece.samples for piece in pieces])))
            for pieces in stretches.values()
        ]

    def forget_before(self, t: float) -> None:
        while self._blocks and self._blocks[0][1].end < t - MARGIN:
            self._blocks.popleft()

    def _filtered(self, samples: Samples) -> Samples:
        if not self.band:
            return samples
        padding = min(len(samples) - 1, self.spec.count(1 / self.band[0]))
        # Without the offset, a flat signal stays exactly flat.
        return np.asarray(sosfiltfilt(self._filter, samples - samples[0], padtype="even", padlen=padding), np.float64)
