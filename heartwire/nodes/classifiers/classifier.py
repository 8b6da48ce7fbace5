"""Running a model that `heartwire train` made."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import ClassVar

import numpy as np

from heartwire.engine.contract import Node, Ports
from heartwire.engine.messages import Event, EventFields, EventSpec, Samples, SignalSpec, Spec
from heartwire.formats.model import Model, read_model
from heartwire.nodes.classifiers.judges import JUDGES
from heartwire.nodes.features.cycles import LAST_MOMENT

INPUTS: Ports = {"signal": SignalSpec, "cycles": EventSpec, "quality": EventSpec}


class Classifier(Node):
    """The class of each cycle of sound at 2 kHz, at its end, and of the whole stretch, at its end.

    The model names the method, and so the features: an ELM, MLP or SVM on those of `mel_envelope`, a circular HMM on
    those of `mfcc`, or a linear model on those of `phase_spectra`. The HMM needs no `cycles` for the stretch, and with
    `quality` wired it hears only what is good. With no heart in the stretch, `label` and `scores` are null.
    """

    inputs: ClassVar[Ports] = INPUTS
    optional: ClassVar[tuple[str, ...]] = ("cycles", "quality")
    output: ClassVar[type[Spec]] = EventSpec
    emits: ClassVar[EventFields] = {"class": ("scope", "label", "scores")}

    model: Path | None = None
    """The file from `heartwire train`. Without one, the error says how to make it."""

    def __post_init__(self) -> None:
        if self.model is None:
            raise ValueError("it has no model; make one with `heartwire train`, and add --set classifier.model=FILE")
        self._model = read_model(self.model)
        if self._model.method not in JUDGES:
            raise ValueError(f'{self.model} uses the method "{self._model.method}"; upgrade heartwire to use it')
        if not _is_whole(self._model):
            raise ValueError(f"{self.model} is damaged: its arrays do not fit its method; train it again")

    def start(self, signal: SignalSpec, cycles: EventSpec | None = None, quality: EventSpec | None = None) -> None:
        self._judge = JUDGES[self._model.method](self._model.arrays)
        self._ear, self._latest = self._judge.ear(signal, cycles, quality), signal.start

    def process(
        self, samples: Samples, cycles: Sequence[Event] | None = None, quality: Sequence[Event] | None = None
    ) -> Iterable[Event]:
        for heard in self._ear.hear(samples, cycles or (), quality or ()):
            scores = self._judge.take(heard)
            if heard.cycle_end is not None:
                self._latest = heard.cycle_end
                yield self._event(self._latest, "cycle", scores)

    def flush(self) -> Iterable[Event]:
        return [self._event(max(self.complete(), self._latest), "recording", self._judge.verdict())]

    def latency(self) -> float:
        return LAST_MOMENT

    def _event(self, t: float, scope: str, scores: Samples | None) -> Event:
        if scores is None:
            return Event("class", t, scope=scope, label=None, scores=None)
        named = dict(zip(self._model.classes, scores.tolist(), strict=True))
        return Event("class", t, scope=scope, label=self._model.classes[scores.argmax()], scores=named)


def _is_whole(model: Model) -> bool:
    """The kernels check no bounds."""
    try:
        with np.errstate(all="raise"):
            shapes = JUDGES[model.method](model.arrays).shapes(len(model.classes))
    except (KeyError, IndexError, FloatingPointError, TypeError, ValueError):
        return False
    finite = all(np.isfinite(array).all() for array in model.arrays.values())
    return finite and shapes == {name: array.shape for name, array in model.arrays.items()}
