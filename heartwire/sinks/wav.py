"""Signals as WAV."""

from collections.abc import Iterable, Mapping, Sequence
from typing import BinaryIO, ClassVar, Literal

from heartwire.engine.messages import Block, Event, SignalSpec, Spec
from heartwire.formats import wav
from heartwire.sinks.file_sink import FileSink
from heartwire.sinks.frames import Frames, common_rate


class Wav(FileSink):
    """Writes signals of one rate as the channels of a WAV file, which turns into RF64 past 4 GB.

    Gaps are NaN, so they are gaps again on replay.
    """

    accepts: ClassVar[tuple[type[Spec], ...]] = (SignalSpec,)

    encoding: Literal["float64", "float32", "pcm16"] = "float64"
    """Only float64 loses nothing. pcm16 plays everywhere, but clips at ±1 and writes gaps as silence."""

    def check(self, inputs: Mapping[str, Spec]) -> None:
        if self.path is None:
            raise ValueError('parameter "path" is missing')
        if self.path.suffix.lower() in (".flac", ".mp3", ".ogg"):
            raise ValueError(f"this sink writes WAV only; do not call it {self.path.name}")
        if (rate := common_rate(inputs)) % 1:
            raise ValueError(f"WAV cannot state a rate of {rate:.10g} Hz; resample to a whole number, or write CSV")

    def begin(self, inputs: Mapping[str, Spec]) -> bytes:
        self._frames = Frames(inputs)
        self._channels = len(inputs)
        return self._header_for(None)

    def encode(self, messages: Sequence[Block | Event]) -> Iterable[bytes]:
        return (wav.encode(rows, self.encoding) for _, rows in self._frames.add(messages))

    def end(self, file: BinaryIO | None) -> Iterable[bytes]:
        yield from (wav.encode(rows, self.encoding) for _, rows in self._frames.flush())
        if file:
            file.seek(0)
            yield self._header_for(self._frames.done - self._frames.start)

    def _header_for(self, frames: int | None) -> bytes:
        return wav.header(int(self._frames.rate), self._channels, self.encoding, frames)
