"""Reading recordings: WAV, FLAC and the other formats of libsndfile."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from heartwire.engine.errors import InputError
from heartwire.engine.messages import Samples

SUFFIXES = (".wav", ".flac", ".mcap")
_READ_VALUES = 1 << 16
_SALVAGE_FRAMES = 64
_UNKNOWN_LENGTH = 1 << 62
_SHORT_DATA = re.compile(r"^data\s*: (\d+) \(should be (\d+)\)", re.MULTILINE)
_HEAD = 1 << 13
_EMPTY_DATA = re.compile(rb"data(\0{4})(?!LIST|id3 )")
_UNFINISHED_SIZE = 0x7FFF0000


@dataclass(frozen=True)
class Recording:
    path: Path
    rate: float
    channels: int
    frames: int | None
    """As many as the header promises, if it does."""

    def blocks(self) -> Iterator[Samples]:
        """Frames by channels, up to the end or to the first damage."""
        import soundfile

        done = 0
        # A failed read gives nothing, so go over that piece again in small steps.
        for size in (max(_READ_VALUES // self.channels, _SALVAGE_FRAMES), _SALVAGE_FRAMES):
            try:
                with _open(self.path) as file:
                    if done:
                        file.seek(done)
                    while len(block := file.read(size, dtype="float64", always_2d=True)):
                        done += len(block)
                        yield block
                return
            except soundfile.LibsndfileError:
                continue


def open_recording(path: Path) -> Recording:
    """Read the header only."""
    import soundfile

    try:
        with _open(path) as file:
            return Recording(path, float(file.samplerate), file.channels, _promised_frames(file))
    except soundfile.LibsndfileError as error:
        reason = error.error_string.rstrip(".")
        raise InputError(f"{path} is damaged, or is not a WAV or FLAC recording ({reason})") from error


def _promised_frames(file: Any) -> int | None:
    # libsndfile quietly shortens a WAV to the bytes present; only its log tells what the header said.
    if short := _SHORT_DATA.search(file.extra_info):
        promised, present = map(int, short.groups())
        if present and promised < _UNFINISHED_SIZE:
            return round(int(file.frames) * promised / present)
    return file.frames if file.frames < _UNKNOWN_LENGTH else None


def read_clip(path: Path, longest: float) -> tuple[Samples, float]:
    """The first channel of a short recording, and its rate."""
    recording = open_recording(path)
    if not recording.frames or recording.frames > longest * recording.rate:
        raise InputError(f"{path} must hold a clip of at most {longest:g} s")
    return np.concatenate([np.empty(0), *(block[:, 0] for block in recording.blocks())]), recording.rate


class _RecordingFile(io.FileIO):
    """Shows libsndfile the content alone, with the length of a WAV that was never finished read as "unknown"."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.name = ""  # soundfile would go by the extension
        head = self.read(_HEAD)
        self.seek(0)
        if not head:
            self.close()
            raise InputError(f"{path} is empty")
        unfinished = _EMPTY_DATA.search(head) if head.startswith(b"RIFF") else None
        self._size_field = (
            range(*unfinished.span(1)) if unfinished and b"data" not in head[: unfinished.start()] else ()
        )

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
        if path.is_dir():
            raise InputError(f"{path} is a folder with no .mcap file; `heartwire batch` replays folders")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file; save the recording to one first")
        with _RecordingFile(path) as file, soundfile.SoundFile(file) as sound:
            yield sound
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
