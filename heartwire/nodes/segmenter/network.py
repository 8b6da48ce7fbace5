"""The segmenter's network on a stream: residual dilated convolutions, trained by training/train_pcg.py."""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.kernel import kernel
from heartwire.nodes.segmenter.features import WIDTH, Frames

VERSION = 1
_CHANNELS = 32
_RING = 128
_BATCH = 64
"""Frames that go through one layer at a time. With twice the widest dilation, they fit the ring."""


class Weights(NamedTuple):
    layers: NDArray[np.int64]
    """Each one's dilation, and 1 if it looks ahead."""
    first: Frames
    first_bias: Frames
    hidden: Frames
    hidden_bias: Frames
    last: Frames
    last_bias: Frames


@cache
def weights() -> Weights:
    with files(__package__).joinpath("weights.npz").open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        if arrays["version"] != VERSION:
            raise ValueError(f"the segmenter's weights are version {arrays['version']}; reinstall heartwire")
        return Weights(*(arrays[name] for name in Weights._fields))


@kernel
def _convolve(taps: Frames, bias: Frames, ring: Frames, first: int, count: int, dilation: int) -> Frames:
    out = np.empty((count, _CHANNELS), np.float32)
    for frame in range(count):
        for c in range(_CHANNELS):
            out[frame, c] = bias[c]
        for tap in range(3):
            at = (first + frame - (2 - tap) * dilation) & (_RING - 1)
            for group in range(_CHANNELS // 8):  # eight inputs a pass, vectorised over the outputs
                i = 8 * group
                x0, x1, x2, x3 = ring[at, i], ring[at, i + 1], ring[at, i + 2], ring[at, i + 3]
                x4, x5, x6, x7 = ring[at, i + 4], ring[at, i + 5], ring[at, i + 6], ring[at, i + 7]
                for c in range(_CHANNELS):
                    low = (x0 * taps[tap, i, c] + x1 * taps[tap, i + 1, c]) + (
                        x2 * taps[tap, i + 2, c] + x3 * taps[tap, i + 3, c]
                    )
                    high = (x4 * taps[tap, i + 4, c] + x5 * taps[tap, i + 5, c]) + (
                        x6 * taps[tap, i + 6, c] + x7 * taps[tap, i + 7, c]
                    )
                    out[frame, c] += low + high
    return out


@kernel
def _project(matrix: Frames, bias: Frames, inputs: Frames, out: Frames) -> None:
    for c in range(len(bias)):
        out[c] = bias[c]
    for i in range(len(inputs)):
        for c in range(len(bias)):
            out[c] += inputs[i] * matrix[i, c]


@kernel
def _run(net: Weights, rings: Frames, features: Frames, done: int) -> Frames:
    """`rings` holds the recent input of each layer, and the output of the last."""
    logits = np.empty((len(features), len(net.last_bias)), np.float32)
    for start in range(0, len(features), _BATCH):
        first, count = done + start, min(_BATCH, len(features) - start)
        for frame in range(count):
            _project(net.first, net.first_bias, features[start + frame], rings[0, (first + frame) & (_RING - 1)])
        for layer in range(len(net.layers)):
            dilation, ahead = net.layers[layer, 0], net.layers[layer, 0] * net.layers[layer, 1]
            change = _convolve(net.hidden[layer], net.hidden_bias[layer], rings[layer], first, count, dilation)
            for frame in range(count):
                now, centre = (first + frame) & (_RING - 1), (first + frame - ahead) & (_RING - 1)
                for c in range(_CHANNELS):
                    rings[layer + 1, now, c] = rings[layer, centre, c] + max(change[frame, c], np.float32(0))
        for frame in range(count):
            _project(net.last, net.last_bias, rings[-1, (first + frame) & (_RING - 1)], logits[start + frame])
    return logits


class Network:
    """Gives a row of logits for each frame of features, once it has seen `ahead` more."""

    def __init__(self) -> None:
        self._weights = weights()
        self.ahead = int(self._weights.layers.prod(axis=1).sum())
        self._rings = np.zeros((len(self._weights.layers) + 1, _RING, _CHANNELS), np.float32)
        self._done = 0

    def process(self, features: Frames) -> Frames:
        early = max(self.ahead - self._done, 0)
        logits = _run(self._weights, self._rings, features, self._done)
        self._done += len(features)
        return logits[early:]

    def flush(self) -> Frames:
        return self.process(np.zeros((self.ahead, WIDTH), np.float32))
