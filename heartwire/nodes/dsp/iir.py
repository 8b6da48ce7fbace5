"""Causal Butterworth and notch filters."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from heartwire.engine.contract import SignalNode
from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Samples, SignalSpec
from heartwire.engine.parameters import Hertz
from heartwire.nodes.dsp.design import butterworth, notch
from heartwire.nodes.dsp.nyquist import require_band, require_below_nyquist

Order = Annotated[int, Field(ge=1, le=20)]

Coefficients = tuple[float, float, float, float, float]
State = tuple[float, float]

_PASS_THROUGH = [1.0, 0.0, 0.0, 1.0, 0.0, 0.0]
_SWEEP = 256
_TINY = 1e-150


@kernel
def _load(row: Samples) -> tuple[Coefficients, State]:
    return (row[0], row[1], row[2], row[4], row[5]), (row[6], row[7])


@kernel
def _biquad(x: float, coefficients: Coefficients, state: State) -> tuple[float, State]:
    b0, b1, b2, a1, a2 = coefficients
    y = b0 * x + state[0]
    return y, ((b1 * x + state[1]) - a1 * y, b2 * x - a2 * y)


@kernel
def _run_four(rows: Samples, samples: Samples) -> None:
    """In place. Written out, so that the states stay in registers and the four sections overlap in the processor."""
    (c0, z0), (c1, z1), (c2, z2), (c3, z3) = _load(rows[0]), _load(rows[1]), _load(rows[2]), _load(rows[3])
    for i in range(len(samples)):
        y, z0 = _biquad(samples[i], c0, z0)
        y, z1 = _biquad(y, c1, z1)
        y, z2 = _biquad(y, c2, z2)
        samples[i], z3 = _biquad(y, c3, z3)
    for section, state in enumerate((z0, z1, z2, z3)):
        rows[section, 6], rows[section, 7] = state


@kernel
def _run_sections(sections: Samples, samples: Samples, count: int) -> Samples:
    """Each row is a biquad (b0, b1, b2, 1, a1, a2) and its two state values. Rows come in fours."""
    out = samples.copy()
    start = 0
    while start < len(out):
        stop = start + _SWEEP - (count + start) % _SWEEP
        for first in range(0, len(sections), 4):
            _run_four(sections[first : first + 4], out[start:stop])
        if stop <= len(out):  # in silence the state would decay into subnormals, which are very slow
            for row in sections:
                if abs(row[6]) + abs(row[7]) < _TINY:
                    row[6] = row[7] = 0.0
        start = stop
    return out


def group_delay(sos: Samples, frequency: float, rate: float) -> float:
    """In seconds."""
    powers = np.arange(3)
    phasors = np.exp(-2j * np.pi * frequency / rate * powers)
    terms = sos.reshape(-1, 2, 3) * phasors
    delays = ((terms * powers).sum(-1) / terms.sum(-1)).real
    return float((delays[:, 0] - delays[:, 1]).sum() / rate)


class _Filter(SignalNode):
    settle: bool = False
    """Start as if the first sample had always been there, so that an offset does not make the filter ring."""

    def design(self, spec: SignalSpec) -> tuple[Samples, float]:
        """The second-order sections, and the frequency whose group delay stands for the filter's."""
        raise NotImplementedError

    def start(self, spec: SignalSpec) -> SignalSpec:
        sos, frequency = self.design(spec)
        padded = np.vstack([sos, *[_PASS_THROUGH] * (-len(sos) % 4)])
        self._sections = np.hstack([padded, np.zeros((len(padded), 2))])
        self._gain_at_zero = float(np.prod(sos[:, :3].sum(1) / sos[:, 3:].sum(1)))
        self._count = 0
        self._offset = 0.0
        return replace(spec, delay=spec.delay + group_delay(sos, frequency, spec.rate))

    def process(self, samples: Samples) -> Samples:
        count = self._count
        self._count += len(samples)
        if not self.settle:
            return _run_sections(self._sections, samples, count)
        if count == 0 and len(samples):
            self._offset = samples[0]
        return _run_sections(self._sections, samples - self._offset, count) + self._offset * self._gain_at_zero


class Bandpass(_Filter):
    """Butterworth band-pass. Its delay is the group delay at the band's geometric centre."""

    low: Hertz
    high: Hertz
    order: Order = 4
    """Of each edge, as in scipy."""

    def __post_init__(self) -> None:
        require_band(self.low, self.high)

    def design(self, spec: SignalSpec) -> tuple[Samples, float]:
        require_below_nyquist(spec, "high", self.high)
        return butterworth(self.order, (self.low, self.high), "bandpass", spec.rate), math.sqrt(self.low * self.high)


class Lowpass(_Filter):
    """Butterworth low-pass. Its delay is the group delay at 0 Hz."""

    cutoff: Hertz
    order: Order = 4

    def design(self, spec: SignalSpec) -> tuple[Samples, float]:
        require_below_nyquist(spec, "cutoff", self.cutoff)
        return butterworth(self.order, self.cutoff, "lowpass", spec.rate), 0.0


class Highpass(_Filter):
    """Butterworth high-pass. Its delay is the group delay at the Nyquist frequency."""

    cutoff: Hertz
    order: Order = 4

    def design(self, spec: SignalSpec) -> tuple[Samples, float]:
        require_below_nyquist(spec, "cutoff", self.cutoff)
        return butterworth(self.order, self.cutoff, "highpass", spec.rate), spec.rate / 2


class Notch(_Filter):
    """Second-order notch, for mains hum. Its delay is the group delay at 0 Hz."""

    frequency: Hertz
    q: PositiveFloat = 30.0
    """The frequency over the width of the notch at -3 dB."""

    def design(self, spec: SignalSpec) -> tuple[Samples, float]:
        require_below_nyquist(spec, "frequency", self.frequency)
        require_below_nyquist(spec, "frequency / q", self.frequency / self.q)
        return notch(self.frequency, self.q, spec.rate), 0.0
