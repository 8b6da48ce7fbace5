"""What a recording's phase spectra might as well have been, so that a model does not learn its accidents."""

import numpy as np

from heartwire.engine.messages import Samples
from heartwire.nodes.features.phase_spectra import BANDS, PICTURE, SHAPE


def varied(spectra: Samples, random: np.random.Generator) -> Samples:
    """With S1 and S2 placed a little differently, and over a floor of noise 13 to 43 dB below each band's peak."""
    pictures, slices = spectra[:, :PICTURE].reshape(-1, *SHAPE), np.arange(SHAPE[0])
    first, second = random.normal(0, 0.5, 2)
    whole, part = np.divmod(slices + np.interp(slices, [0, SHAPE[0] / 2, SHAPE[0]], [first, second, first]), 1)
    before, after = (pictures.take(whole.astype(int) + step, axis=1, mode="wrap") for step in (0, 1))
    shifted = before + (after - before) * part[:, np.newaxis]
    depth = random.uniform(3, 10) + random.normal(0, 1.5) * np.linspace(1, -1, BANDS)
    noisy = np.logaddexp(shifted, np.median(shifted, axis=0).max(axis=0) - depth)
    return np.hstack([noisy.reshape(-1, PICTURE), spectra[:, PICTURE:]])
