"""Writing WAV. Not through libsndfile, which stamps float files with the time and cannot grow one past 4 GB."""

import struct

import numpy as np

from heartwire.engine.messages import Samples

ENCODINGS = {"float64": "<f8", "float32": "<f4", "pcm16": "<i2"}
_PCM, _FLOAT = 1, 3
_HEADER_SIZE = 82
_UNKNOWN_SIZE = 0xFFFFFFFF


def header(rate: int, channels: int, encoding: str, frames: int | None) -> bytes:
    """Always of one length, so it can be rewritten. With no `frames`, readers take all that follows it."""
    width = np.dtype(ENCODINGS[encoding]).itemsize
    frame = channels * width
    data = (frames or 0) * frame
    riff = _HEADER_SIZE - 8 + data
    large = riff >= _UNKNOWN_SIZE
    sizes = struct.pack("<QQQI", riff, data, frames, 0) if large else bytes(28)
    if large or frames is None:
        riff = data = _UNKNOWN_SIZE
    code = _PCM if encoding == "pcm16" else _FLOAT
    return b"".join(
        [
            struct.pack("<4sI4s", b"RF64" if large else b"RIFF", riff, b"WAVE"),
            struct.pack("<4sI", b"ds64" if large else b"JUNK", len(sizes)) + sizes,
            struct.pack("<4sIHHIIHHH", b"fmt ", 18, code, channels, rate, rate * frame, frame, 8 * width, 0),
            struct.pack("<4sI", b"data", data),
        ]
    )


def encode(frames: Samples, encoding: str) -> bytes:
    if encoding == "pcm16":
        frames = np.clip(np.rint(np.nan_to_num(frames) * 32768), -32768, 32767)
    return frames.astype(ENCODINGS[encoding]).tobytes()
