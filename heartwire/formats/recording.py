"""Reading recordings: WAV, FLAC and the other formats of libsndfile."""

import logging
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from heartwire.engine.errors import InputError
from heartwire.engine.messages import Samples

log = logging.getLogger(__name__)

SUFFIXES = (".wav", ".flac")
_READ_VALUES = 1 << 16
_SALVAGE_FRAMES = 64
_UNKNOWN_LENGTH = 1 << 62
_SHORT_DATA = re.compile(r"^data\s*: (\d+) \(should be (\d+)\)", re.MULTILINE)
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
    with _open(path) as file:
        frames = file.frames if file.frames < _UNKNOWN_LENGTH else None
        # libsndfile quietly shortens a WAV to the bytes present; only its log tells what the header said.
        if short := _SHORT_DATA.search(file.extra_info):
            promised, present = map(int, short.groups())
            if present and promised < _UNFINISHED_SIZE:
                frames = round(file.frames * promised / present)
        return Recording(path, float(file.samplerate), file.channels, frames)


def read_clip(path: Path, longest: float) -> tuple[Samples, float]:
    """The first channel of a short recording, and its rate."""
    recording = open_recording(path)
    if not recording.frames or recording.frames > longest * recording.rate:
        raise InputError(f"{path} must hold a clip of at most {longest:g} s")
    return np.concatenate([np.empty(0), *(block[:, 0] for block in recording.blocks())]), recording.rate


def _open(path: Path) -> Any:
    import soundfile

    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; `heartwire batch` replays folders")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file; save the recording to one first")
        with path.open("rb") as file:
            if not file.read(1):
                raise InputError(f"{path} is empty")
            file.seek(0)
            # By descriptor, so that the content decides the format and any file name will do.
            descriptor = os.dup(file.fileno())
        os.lseek(descriptor, 0, os.SEEK_SET)
        return soundfile.SoundFile(descriptor)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except soundfile.LibsndfileError as error:
        reason = error.error_string.rstrip(".")
        raise InputError(f"{path} is damaged, or is not a WAV or FLAC recording ({reason})") from error
