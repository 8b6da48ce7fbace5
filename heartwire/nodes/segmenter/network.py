"""The segmenter's network on a stream: residual dilated convolutions, trained by training/train_pcg.py."""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.kernel import kernel
from heartwire.nodes.lanes import load, store
from heartwire.nodes.segmenter.features import WIDTH, Frames

VERSION = 1
_CHANNELS = 32
_OUTPUTS = 6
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
        return Weights(*(np.ascontiguousarray(arrays[name]) for name in Weights._fields))


@kernel
def _convolve(taps: Frames, bias: Frames, ring: Frames, first: int, count: int, dilation: int) -> Frames:
    """Four frames a pass, which share the loading of each weight. So up to three rows too many are returned."""
    out = np.empty((count + 3, _CHANNELS), np.float32)
    for frame in range(0, count, 4):
        a = b = c = d = load(bias, 0, _CHANNELS)
        for tap in range(3):
            at = first + frame - (2 - tap) * dilation
            p, q, r, s = at & (_RING - 1), (at + 1) & (_RING - 1), (at + 2) & (_RING - 1), (at + 3) & (_RING - 1)
            for i in range(_CHANNELS):
                row = load(taps, (tap * _CHANNELS + i) * _CHANNELS, _CHANNELS)
                a, b, c, d = a + ring[p, i] * row, b + ring[q, i] * row, c + ring[r, i] * row, d + ring[s, i] * row
        for k, total in enumerate((a, b, c, d)):
            store(out, (frame + k) * _CHANNELS, total)
    return out


@kernel
def _run(net: Weights, rings: Frames, features: Frames, done: int) -> Frames:
    """`rings` holds the recent input of each layer, and the output of the last."""
    logits = np.empty((len(features), _OUTPUTS), np.float32)
    for start in range(0, len(features), _BATCH):
        first, count = done + start, min(_BATCH, len(features) - start)
        for frame in range(count):
            total = load(net.first_bias, 0, _CHANNELS)
            for i in range(WIDTH):
                total = total + features[start + frame, i] * load(net.first, i * _CHANNELS, _CHANNELS)
            store(rings, ((first + frame) & (_RING - 1)) * _CHANNELS, total)
        for layer in range(len(net.layers)):
            dilation, ahead = net.layers[layer, 0], net.layers[layer, 0] * net.layers[layer, 1]
            change = _convolve(net.hidden[layer], net.hidden_bias[layer], rings[layer], first, count, dilation)
            for frame in range(count):
                now, centre = (first + frame) & (_RING - 1), (first + frame - ahead) & (_RING - 1)
                for c in range(_CHANNELS):
                    rings[layer + 1, now, c] = rings[layer, centre, c] + max(change[frame, c], np.float32(0))
        for frame in range(count):
            logit = load(net.last_bias, 0, _OUTPUTS)
            for i in range(_CHANNELS):
                logit = logit + rings[-1, (first + frame) & (_RING - 1), i] * load(net.last, i * _OUTPUTS, _OUTPUTS)
            store(logits, (start + frame) * _OUTPUTS, logit)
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
