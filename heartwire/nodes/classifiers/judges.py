"""The methods of classifying. A judge scores each cycle, and keeps what it needs to score them all together."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from heartwire.engine.messages import EventSpec, Samples, SignalSpec
from heartwire.nodes.classifiers import hmm
from heartwire.nodes.classifiers.dense import affine, sigmoid, softmax
from heartwire.nodes.classifiers.ears import CycleEar, FrameEar, Heard
from heartwire.nodes.features.mel import CYCLE_WIDTH, FRAME_WIDTH, MelEnvelope
from heartwire.nodes.features.per_cycle import PerCycle
from heartwire.nodes.features.phase_spectra import PhaseSpectra
from heartwire.nodes.features.portrait import OUTLINE_WIDTH, EvenSample, outline

Arrays = Mapping[str, Samples]
Shapes = dict[str, tuple[int, ...]]


class Judge:
    """Scores add up to 1. Those of a recording are the mean of its cycles', unless the method knows better."""

    features: ClassVar[type[PerCycle]] = MelEnvelope

    def __init__(self, arrays: Arrays) -> None:
        self.arrays = arrays
        self._total, self._count = np.zeros(()), 0

    @classmethod
    def ear(cls, signal: SignalSpec, cycles: EventSpec | None, quality: EventSpec | None) -> CycleEar | FrameEar:
        if cycles is None:
            raise ValueError('this model judges cycles; wire a `cycles` node to the input "cycles"')
        return CycleEar(cls.features.describe, signal, cycles)

    def shapes(self, classes: int) -> Shapes:
        """What the arrays must measure."""
        raise NotImplementedError

    def score(self, features: Samples) -> Samples:
        raise NotImplementedError

    def take(self, heard: Heard) -> Samples | None:
        """The scores, if it is a cycle."""
        scores = self.score(heard.features)
        self._total, self._count = self._total + scores, self._count + 1
        return scores

    def verdict(self) -> Samples | None:
        return self._total / self._count if self._count else None


class Elm(Judge):
    def shapes(self, classes: int) -> Shapes:
        units = self.arrays["hidden"].shape[-1]
        return {"hidden": (CYCLE_WIDTH + 1, units), "output": (units + 1, classes)}

    def score(self, features: Samples) -> Samples:
        fitted = np.clip(affine(sigmoid(affine(features, self.arrays["hidden"])), self.arrays["output"]), 1e-6, None)
        return np.asarray(fitted / fitted.sum())


class Mlp(Judge):
    def shapes(self, classes: int) -> Shapes:
        first, second = self.arrays["first"].shape[-1], self.arrays["second"].shape[-1]
        return {"first": (CYCLE_WIDTH + 1, first), "second": (first + 1, second), "output": (second + 1, classes)}

    def score(self, features: Samples) -> Samples:
        hidden = sigmoid(affine(sigmoid(affine(features, self.arrays["first"])), self.arrays["second"]))
        return softmax(affine(hidden, self.arrays["output"]))


class Svm(Judge):
    """`scale` includes the width of the kernel, and `vectors` are scaled by it."""

    def shapes(self, classes: int) -> Shapes:
        count = len(self.arrays["vectors"])
        return {"scale": (CYCLE_WIDTH,), "vectors": (count, CYCLE_WIDTH), "output": (count + 1, classes)}

    def score(self, features: Samples) -> Samples:
        offsets = self.arrays["vectors"] - features * self.arrays["scale"]
        return softmax(2 * affine(np.exp(-np.einsum("ij,ij->i", offsets, offsets)), self.arrays["output"]))


class Phases(Judge):
    features = PhaseSpectra

    def __init__(self, arrays: Arrays) -> None:
        super().__init__(arrays)
        self._cycles = EvenSample()

    def shapes(self, classes: int) -> Shapes:
        return {"output": (OUTLINE_WIDTH + 1, classes)}

    def score(self, features: Samples) -> Samples:
        return softmax(affine(outline(np.atleast_2d(features)), self.arrays["output"]))

    def take(self, heard: Heard) -> Samples | None:
        self._cycles.add(heard.features)
        return self.score(heard.features)

    def verdict(self) -> Samples | None:
        return self.score(np.array(self._cycles.rows)) if self._cycles.count else None


class Hmm(Judge):
    """Circular: any state may start or end. The scores are of the mean log likelihood of a frame."""

    def __init__(self, arrays: Arrays) -> None:
        super().__init__(arrays)
        means, variances, stay = arrays["means"], arrays["variances"], arrays["stay"]
        self._mixtures = list(zip(hmm.log_scales(arrays["weights"], variances), means, 1 / variances, strict=True))
        self._moves = list(zip(np.log(stay), np.log1p(-stay), strict=True))
        self._best = np.zeros_like(stay)

    @classmethod
    def ear(cls, signal: SignalSpec, cycles: EventSpec | None, quality: EventSpec | None) -> FrameEar:
        return FrameEar(signal, cycles, quality)

    def shapes(self, classes: int) -> Shapes:
        each = classes, hmm.STATES, hmm.MIXTURES, FRAME_WIDTH
        return {"means": each, "variances": each, "weights": each[:3], "stay": each[:2]}

    def score(self, features: Samples) -> Samples:
        return softmax(self._follow(np.zeros_like(self._best), features).max(axis=1) / len(features))

    def take(self, heard: Heard) -> Samples | None:
        if heard.cycle_end is not None:
            return self.score(heard.features)
        self._follow(self._best, heard.features)
        self._count += len(heard.features)
        return None

    def verdict(self) -> Samples | None:
        return softmax(self._best.max(axis=1) / self._count) if self._count else None

    def _follow(self, best: Samples, frames: Samples) -> Samples:
        for paths, mixtures, moves in zip(best, self._mixtures, self._moves, strict=True):
            hmm.advance(paths, hmm.log_densities(frames, *mixtures), *moves)
        return best


JUDGES: Mapping[str, type[Judge]] = {"phases": Phases, "elm": Elm, "hmm": Hmm, "mlp": Mlp, "svm": Svm}
