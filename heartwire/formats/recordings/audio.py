"""WAV, FLAC, Ogg, MP3 and the other formats of libsndfile."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from heartwire.engine.errors import InputError
from heartwire.formats.recordings.recording import PIECE, Channel, Missing, Piece, Recording, columns

_SALVAGE_FRAMES = 64
_UNKNOWN_LENGTH = 1 << 62
_SHORT_DATA = re.compile(r"^data\s*: (\d+) \(should be (\d+)\)", re.MULTILINE)
_HEAD = 1 << 16
_CHUNK_NAME = re.compile(rb"\0?(ID3|TAG|[A-Za-z_][\w ]{3}...[\0-\x03])", re.DOTALL)
UNFINISHED_SIZE = 0x7FFF0000


class Audio(Recording):
    is_sound = True

    def __init__(self, label: str, path: Path) -> None:
        import soundfile

        self._path = path
        try:
            with _open(path) as file:
                self.format, self._frames = file.format, file.frames if file.frames < _UNKNOWN_LENGTH else None
                channel = Channel(rate=float(file.samplerate), samples=_promised_frames(file))
                super().__init__(label, [channel] * file.channels)
        except soundfile.LibsndfileError as error:
            reason = error.error_string.rstrip(".")
            raise InputError(
                f"{label} is damaged, or in no format that heartwire reads ({reason}); "
                "if it holds bare samples, give --pcm s16le and --rate HZ"
            ) from error

    def extent(self, index: int) -> int | None:
        return self.channels[index].samples or self._frames

    def read(self, wanted: Sequence[int], skip: float = 0.0) -> Iterator[Piece]:
        """Up to the end or to the first damage."""
        import soundfile

        done = 0
        if self.format in ("WAV", "WAVEX", "RF64"):  # seeking in the others is not exact, or may fail
            done = min(int(skip), self._frames or 0)
            yield dict.fromkeys(wanted, Missing(done, "")) if done else {}
        # A failed read gives nothing, so go over that piece again in small steps.
        for size in (max(PIECE // len(self.channels), _SALVAGE_FRAMES), _SALVAGE_FRAMES):
            with suppress(soundfile.LibsndfileError), _open(self._path) as file:
                if done:
                    file.seek(done)
                while len(block := file.read(size, dtype="float64", always_2d=True)):
                    done += len(block)
                    yield columns(block, wanted)
                return


def _promised_frames(file: Any) -> int | None:
    # libsndfile quietly shortens a WAV to the bytes present; only its log tells what the header said.
    if short := _SHORT_DATA.search(file.extra_info):
        promised, present = map(int, short.groups())
        if present and promised < UNFINISHED_SIZE:
            return round(int(file.frames) * promised / present)
    return file.frames if file.frames < _UNKNOWN_LENGTH and file.format != "MP3" else None  # where it is an estimate


class WavData(NamedTuple):
    at: int
    size: int


def find_wav_data(head: bytes) -> WavData | None:
    at = 12
    while head.startswith(b"RIFF") and at + 8 <= len(head):
        size = int.from_bytes(head[at + 4 : at + 8], "little")
        if head.startswith(b"data", at):
            return WavData(at + 8, size)
        at += 8 + size + size % 2
    return None


class _SoundFile(io.FileIO):
    """Shows libsndfile the content alone, with the length of a WAV that was never finished read as "unknown"."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.name = ""  # soundfile would go by the extension
        self._size_field = range(0)
        head = self.read(_HEAD)
        if data := find_wav_data(head):
            self.seek(data.at + data.size)
            after = self.read(16)
            counted = data.size and 8 + int.from_bytes(head[4:8], "little") == path.stat().st_size
            if len(after) > 1 and not counted and not _CHUNK_NAME.match(after):
                self._size_field = range(data.at - 4, data.at)
        self.seek(0)

    def seek(self, offset: int, whence: int = 0, /) -> int:
        with suppress(OSError):  # a damaged header sends it anywhere, and a callback has nowhere to raise to
            super().seek(offset, whence)
        return self.tell()

    def readinto(self, buffer: Any) -> int:
        at = self.tell() if self._size_field else 0
        count = super().readinto(buffer)
        for position in self._size_field:
            if at <= position < at + count:
                memoryview(buffer)[position - at] = 0xFF
        return count


@contextmanager
def _open(path: Path) -> Iterator[Any]:
    import soundfile

    try:
        with _SoundFile(path) as file, soundfile.SoundFile(file) as sound:
            yield sound
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
