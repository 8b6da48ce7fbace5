"""Bare samples, and WAV as it comes down a pipe."""

import io
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from heartwire.engine.errors import InputError
from heartwire.formats.recordings.audio import UNFINISHED_SIZE, find_wav_data
from heartwire.formats.recordings.inputs import Input
from heartwire.formats.recordings.recording import Channel, Piece, Recording, check_channel_count, columns

_TYPES = {
    "u8": ("PCM_U8", 1),
    "s8": ("PCM_S8", 1),
    "s16": ("PCM_16", 2),
    "s24": ("PCM_24", 3),
    "s32": ("PCM_32", 4),
    "f32": ("FLOAT", 4),
    "f64": ("DOUBLE", 8),
    "mulaw": ("ULAW", 1),
    "alaw": ("ALAW", 1),
}
_WIDTHS = dict(_TYPES.values())
_FORM = re.compile(rf"({'|'.join(_TYPES)})_?(le|be)?(?::(\d{{1,9}}))?")


@dataclass(frozen=True)
class Coding:
    subtype: str
    channels: int
    endian: str = "LITTLE"
    rate: float | None = None
    offset: int = 0
    size: float = math.inf


def parse_coding(text: str) -> Coding:
    if not (found := _FORM.fullmatch(text.strip().lower())):
        raise InputError(f'pcm = "{text}": write one of {", ".join(_TYPES)}, as in s16le, or s24be:2 for two channels')
    return Coding(_TYPES[found[1]][0], int(found[3] or 1), "BIG" if found[2] == "be" else "LITTLE")


def wav_coding(source: Input) -> Coding | None:
    """None if it is not plain samples after a header."""
    import soundfile

    head, _ = source.head(lambda head, _: bool(find_wav_data(head)))
    if not (data := find_wav_data(head)):
        return None
    try:
        about = soundfile.info(io.BytesIO(head[: data.at - 4] + b"\xff" * 4 + bytes(64)))
    except soundfile.LibsndfileError:
        return None
    size = data.size if 0 < data.size < UNFINISHED_SIZE else math.inf
    coding = Coding(about.subtype, about.channels, "LITTLE", float(about.samplerate), data.at, size)
    return coding if coding.subtype in _WIDTHS else None


class Pcm(Recording):
    is_sound = True

    def __init__(self, source: Input, coding: Coding) -> None:
        check_channel_count(source.label, coding.channels)
        self._source, self._coding, self._frame = source, coding, _WIDTHS[coding.subtype] * coding.channels
        self.format = "WAV" if coding.offset else "raw PCM"
        channel = Channel(rate=coding.rate, samples=source.size and source.size // self._frame)
        super().__init__(source.label, [channel] * coding.channels)

    def read(self, wanted: Sequence[int], skip: float = 0.0) -> Iterator[Piece]:
        import soundfile

        coding, held, passed = self._coding, b"", 0
        form = {"format": "RAW", "subtype": coding.subtype, "endian": coding.endian, "channels": coding.channels}
        for data in self._source.chunks():
            stop = max(min(coding.offset + coding.size - passed, len(data)), 0)
            held += data[max(coding.offset - passed, 0) : int(stop)]
            passed += len(data)
            whole = len(held) - len(held) % self._frame
            frames, held = held[:whole], held[whole:]
            yield (
                columns(soundfile.read(io.BytesIO(frames), samplerate=1, always_2d=True, **form)[0], wanted)
                if whole
                else {}
            )
