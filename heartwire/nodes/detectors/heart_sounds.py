"""S1 and S2 from a stethoscope alone."""

from collections.abc import Iterable, Iterator
from typing import ClassVar

from heartwire.engine.contract import Detector
from heartwire.engine.messages import Event, EventFields, Samples, SignalSpec
from heartwire.nodes.detectors.wiring import require_rate
from heartwire.nodes.segmenter.decoder import LAG, LONGEST_SOUND, S1, S2, STATES, Decoder
from heartwire.nodes.segmenter.features import FRAME, RATE, Features
from heartwire.nodes.segmenter.network import Network


class HeartSounds(Detector):
    """S1 and S2 in sound at 2 kHz, at any gain, by a small learned segmenter.

    `quality` says when there is other sound (`motion`) or none (`no_signal`) in place of a heart.
    """

    emits: ClassVar[EventFields] = {
        "S1": ("duration", "confidence"),
        "S2": ("duration", "confidence"),
        "quality": ("state",),
    }

    def start(self, spec: SignalSpec) -> None:
        require_rate(spec, RATE)
        self._spec = spec
        self._features, self._network, self._decoder = Features(), Network(), Decoder()
        self._latest, self._quality = 0.0, ""

    def process(self, samples: Samples) -> Iterable[Event]:
        features = self._features.process(samples)
        return self._events(self._decoder.process(self._network.process(features))) if len(features) else ()

    def flush(self) -> Iterable[Event]:
        return self._events(self._decoder.process(self._network.flush(), final=True))

    def latency(self) -> float:
        return (self._network.ahead + LAG + LONGEST_SOUND + 3) * FRAME / RATE

    def complete(self) -> float:
        return self._spec.time(self._decoder.complete() * FRAME)

    def _events(self, rows: Samples) -> Iterator[Event]:
        for state, onset, length, confidence in rows.tolist():
            self._latest = t = max(self._spec.time(onset * FRAME), self._latest)
            quality = "good" if state in (S1, S2) else STATES[int(state)]
            if quality != self._quality:
                self._quality = quality
                yield Event("quality", t, state=quality)
            if quality == "good":
                yield Event(STATES[int(state)], t, duration=length * FRAME / self._spec.rate, confidence=confidence)
