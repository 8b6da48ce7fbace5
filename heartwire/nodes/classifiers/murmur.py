"""Whether there is a murmur, by networks that training/train_murmur.py made."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import ClassVar

import numpy as np

from heartwire.engine.contract import EventNode
from heartwire.engine.messages import Event, EventFields, EventSpec, Samples
from heartwire.nodes.classifiers.dense import affine, sigmoid
from heartwire.nodes.detectors.wiring import require_events
from heartwire.nodes.features.cycles import LAST_MOMENT
from heartwire.nodes.features.phase_spectra import WIDTH
from heartwire.nodes.features.portrait import EvenSample, portrait

VERSION = 1
TIMINGS = ("systolic", "diastolic")
FEWEST_CYCLES = 4
_EVERY = 5
"""Cycles from one event to the next."""
_NEW_EXAMINATION = 60.0
"""Seconds without a cycle, after which it may be another person's heart."""


@cache
def weights() -> Mapping[str, Samples]:
    with files(__package__).joinpath("murmur.npz").open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        if arrays["version"] != VERSION:
            raise ValueError(f"the murmur model is version {arrays['version']}; reinstall heartwire")
        return {name: array.astype(np.float64) for name, array in arrays.items()}


def inputs_of(spectra: Samples) -> Samples:
    """The number of cycles tells the network how far to trust the rest."""
    return np.append(portrait(spectra), len(spectra) ** -0.5)


def _judge(spectra: Samples) -> tuple[float, str | None]:
    net = weights()
    hidden = np.maximum(affine(np.maximum(affine(inputs_of(spectra), net["first"]), 0), net["hidden"]), 0)
    logits = affine(hidden, net["last"])
    probability = float(sigmoid(affine(np.logaddexp(logits[:1], logits[1:]), net["calibration"]))[0])
    return probability, TIMINGS[logits.argmax()] if probability >= 0.5 else None


class Murmur(EventNode):
    """The probability of a murmur in the stretch so far, from `phase_spectra`: each fifth cycle, and at the end.

    It is null with under four clean cycles. From 0.5 up, `timing` is `systolic` or `diastolic`. After a minute with no
    heart, the next four cycles start afresh.
    """

    emits: ClassVar[EventFields] = {"murmur": ("probability", "timing", "cycles")}

    def start(self, spec: EventSpec) -> None:
        require_events(spec, "features")
        self._heard, self._latest = EvenSample(), -math.inf
        self._verdict: tuple[float, str | None] | None = None
        self._judged, self._start = self._heard, spec.start

    def process(self, events: Sequence[Event]) -> Iterable[Event]:
        for event in events:
            if event.type == "features":
                if len(event["values"]) != WIDTH:
                    raise ValueError("its input must come from a `phase_spectra` node")
                if event.t > self._latest + _NEW_EXAMINATION:
                    self._heard = EvenSample()
                self._latest = event.t
                if self._heard.add(event["values"]):
                    self._verdict = None
                if self._heard.count >= min(FEWEST_CYCLES, self._judged.count):  # a few stray cycles undo nothing
                    self._judged = self._heard
                if self._heard.count % _EVERY == 0:
                    yield self._event(event.t)

    def flush(self) -> Iterable[Event]:
        return [self._event(max(self.complete(), self._latest, self._start))]

    def latency(self) -> float:
        return LAST_MOMENT

    def _event(self, t: float) -> Event:
        if (cycles := self._judged.count) >= FEWEST_CYCLES:
            self._verdict = self._verdict or _judge(np.array(self._judged.rows))
        probability, timing = self._verdict or (None, None)
        return Event("murmur", t, probability=probability, timing=timing, cycles=cycles)
