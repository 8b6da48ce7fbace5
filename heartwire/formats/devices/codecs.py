"""G.711 µ-law and IMA ADPCM, to 16-bit values."""

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.kernel import kernel

# fmt: off
STEPS = np.array([
    7, 8, 9, 10, 11, 12, 13, 14, 16, 17, 19, 21, 23, 25, 28, 31, 34, 37, 41, 45, 50, 55, 60, 66, 73, 80, 88, 97, 107,
    118, 130, 143, 157, 173, 190, 209, 230, 253, 279, 307, 337, 371, 408, 449, 494, 544, 598, 658, 724, 796, 876, 963,
    1060, 1166, 1282, 1411, 1552, 1707, 1878, 2066, 2272, 2499, 2749, 3024, 3327, 3660, 4026, 4428, 4871, 5358, 5894,
    6484, 7132, 7845, 8630, 9493, 10442, 11487, 12635, 13899, 15289, 16818, 18500, 20350, 22385, 24623, 27086, 29794,
    32767,
])
# fmt: on


def mu_law(data: bytes) -> NDArray[np.int64]:
    code = np.frombuffer(data, np.uint8).astype(np.int64) ^ 0xFF
    magnitude = ((((code & 15) << 3) + 132) << (code >> 4 & 7)) - 132
    return np.asarray(np.where(code & 128, -magnitude, magnitude), np.int64)


@kernel
def adpcm(data: bytes, predictor: int, index: int, high_first: bool) -> tuple[NDArray[np.int64], int, int]:
    """The samples, and the state after them."""
    samples = np.empty(2 * len(data), np.int64)
    for i in range(len(samples)):
        nibble = int(np.int64(data[i // 2])) >> 4 * ((i % 2 == 0) == high_first) & 15
        step = STEPS[index]
        change = (step >> 3) + step * (nibble >> 2 & 1) + (step >> 1) * (nibble >> 1 & 1) + (step >> 2) * (nibble & 1)
        predictor = min(max(predictor - change if nibble & 8 else predictor + change, -32768), 32767)
        index = min(max(index + (2 * (nibble & 3) + 2 if nibble & 4 else -1), 0), len(STEPS) - 1)
        samples[i] = predictor
    return samples, predictor, index
