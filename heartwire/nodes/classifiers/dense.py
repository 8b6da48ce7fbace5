"""The arithmetic that the models share."""

import numpy as np

from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples


@kernel
def affine(row: Samples, layer: Samples) -> Samples:
    """`layer` is inputs by outputs, with the biases as its last row. BLAS would not promise the order of the sum."""
    out: Samples = layer[-1].copy()
    for i in range(len(row)):
        for j in range(len(out)):
            out[j] += row[i] * layer[i, j]
    return out


def sigmoid(x: Samples) -> Samples:
    return 0.5 + 0.5 * np.tanh(0.5 * x)


def softmax(x: Samples) -> Samples:
    powers = np.exp(x - x.max())
    return np.asarray(powers / powers.sum())
