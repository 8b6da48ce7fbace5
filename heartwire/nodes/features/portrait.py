"""Many cycles summed up, in bounded memory."""

import numpy as np
from numpy.typing import ArrayLike

from heartwire.engine.messages import Samples
from heartwire.nodes.features.phase_spectra import BANDS, PICTURE, SHAPE, SLICES, WIDTH

_SYSTOLE = sum(SLICES[:3])
"""The slices from S1 to S2, with both."""
OUTLINE_WIDTH = PICTURE + WIDTH + _SYSTOLE * BANDS
_KEPT = 64


def portrait(spectra: Samples) -> Samples:
    """Rows of phase spectra as one: the typical cycle, and a quiet one, which passing noises do not reach.

    Both are relative to each band's own level, which takes the microphone out. Then come those levels and the lengths.
    """
    ordered, last = np.sort(spectra, axis=0), len(spectra) - 1
    typical, quiet = (ordered[last // 2] + ordered[(last + 1) // 2]) / 2, ordered[round(0.2 * last)]
    pictures = np.stack([typical[:PICTURE], quiet[:PICTURE]]).reshape(2, *SHAPE)
    levels = pictures[0].mean(axis=0)
    return np.concatenate([(pictures - levels).ravel(), levels, typical[PICTURE:]])


def outline(spectra: Samples) -> Samples:
    """The portrait without the levels, from which a model of few subjects would learn their microphones.

    Systole comes once more against its own level, so that a murmur's shape does not depend on how quiet diastole is.
    """
    whole = portrait(spectra)
    systole = whole[: _SYSTOLE * BANDS].reshape(-1, BANDS)
    return np.concatenate(
        [whole[: 2 * PICTURE], whole[2 * PICTURE + BANDS :], (systole - systole.mean(axis=0)).ravel()]
    )


class EvenSample:
    """Up to 64 rows, spread evenly over all that were added."""

    def __init__(self) -> None:
        self.rows: list[Samples] = []
        self.count, self._step = 0, 1

    def add(self, row: ArrayLike) -> bool:
        """Returns whether it was kept."""
        if kept := self.count % self._step == 0:
            if len(self.rows) == _KEPT:
                self.rows, self._step = self.rows[::2], 2 * self._step
            self.rows.append(np.asarray(row, np.float64))
        self.count += 1
        return kept
