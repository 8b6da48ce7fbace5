"""Shannon energy."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from heartwire.engine.contract import SignalNode
from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples, SignalSpec

_LOG_2 = math.log(2)
_BITS_OF_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_MANTISSA_BITS = 52


@kernel
def logarithm(x: float) -> float:
    """Natural logarithm of a positive number, to 1e-15; of zero, a finite number.

    Unlike libm's, it can be vectorised, and it gives the same bits on every machine.
    """
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _BITS_OF_ROOT_HALF) >> _MANTISSA_BITS
    mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
    s = (mantissa - 1.0) / (mantissa + 1.0)  # log(mantissa) = 2 atanh(s), and |s| < 0.172
    z = s * s
    w = z * z
    even = 2.0 + w * (2 / 5 + w * (2 / 9 + w * (2 / 13 + w * (2 / 17))))
    odd = 2 / 3 + w * (2 / 7 + w * (2 / 11 + w * (2 / 15)))
    return float(np.int32(exponent) * _LOG_2 + s * (even + z * odd))


@kernel
def _energy(samples: Samples, order: int) -> Samples:
    out = np.empty(len(samples))
    for i in range(len(samples)):
        power = samples[i] * samples[i] * (abs(samples[i]) if order == 3 else 1.0)
        out[i] = -power * logarithm(power)
    return out


class ShannonEnergy(SignalNode):
    """-p log p of each sample, where p = |x| ** order. It stresses middling amplitudes of a signal within ±1.

    Follow it with `moving_average` for an envelope.
    """

    order: Annotated[int, Field(ge=2, le=3)] = 2

    def start(self, spec: SignalSpec) -> SignalSpec:
        return replace(spec, unit="")

    def process(self, samples: Samples) -> Samples:
        return _energy(samples, self.order)
