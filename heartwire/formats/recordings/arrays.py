"""Arrays: in memory, in NumPy's .npy, and in MATLAB's .mat as AcqKnowledge exports it."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from heartwire.engine.errors import InputError
from heartwire.formats.recordings.recording import PIECE, Channel, Missing, Piece, Recording, check_channel_count
from heartwire.formats.recordings.text.times import UNITS, rate_of_interval, unit_named

_WIDEST = 64
"""An array with at most this many rows, and more columns, has its channels as rows."""
_LARGEST_MAT = 1 << 29
_RATE_NAMES = ("fs", "sr", "rate", "samplerate", "sample_rate", "samplingrate", "sampling_rate")


class Columns(Recording):
    def __init__(self, label: str, format: str, load: Callable[[], Sequence[Any]], channels: Sequence[Channel]) -> None:
        super().__init__(label, channels)
        self.format, self._load = format, load

    def read(self, wanted: Sequence[int], skip: float = 0.0) -> Iterator[Piece]:
        count = self.channels[0].samples or 0
        if skipped := min(int(skip), count):
            yield dict.fromkeys(wanted, Missing(skipped, ""))
        step = max(8 * PIECE // len(self.channels), 1)
        for first in range(skipped, count, step):
            columns = self._load()  # mapped afresh, so that what was read leaves the memory
            yield {index: np.array(columns[index][first : first + step], np.float64) for index in wanted}


def in_memory(data: ArrayLike | Mapping[str, ArrayLike]) -> Recording:
    """One channel, frames by channels, or channels by name."""
    names = list(data) if isinstance(data, Mapping) else []
    if isinstance(data, Mapping):
        if len({np.shape(column) for column in data.values()}) != 1:
            raise InputError("the arrays must be of one length")
        data = np.ma.column_stack(list(data.values()))
    frames = np.asarray(np.ma.filled(np.ma.asarray(data, float), np.nan) if np.ma.is_masked(data) else data)
    if frames.ndim == 2 and frames.shape[1] > max(len(frames), _WIDEST):
        raise InputError(f"an array of shape {frames.shape} must be transposed to frames by channels")
    columns = _columns("the array", frames)
    channels = [Channel(name, samples=len(frames)) for name in names or [""] * len(columns)]
    recording = Columns("the array", "array", lambda: columns, channels)
    recording.is_sound, recording.no_rate = True, "does not say its sample rate; give rate=HZ"
    return recording


def open_npy(label: str, path: Path) -> Recording:
    def load() -> Any:
        try:
            return np.load(path, mmap_mode="r")
        except Exception as error:  # of many kinds
            raise InputError(f"{label} is damaged, cut off, or not an array of numbers ({error})") from error

    columns = _columns(label, array := load())
    channels = [Channel(name, samples=len(columns[0])) for name in array.dtype.names or [""] * len(columns)]
    return Columns(label, "NumPy .npy", lambda: _columns(label, load()), channels)


def open_mat(label: str, path: Path) -> Recording:
    found = _load_mat(label, path)
    large = [name for name, value in found.items() if value.dtype.kind in "fiu" and value.size > _WIDEST]
    if "data" not in found and len(large) != 1:
        raise InputError(f"{label} holds {', '.join(found) or 'nothing'}; save the samples in one matrix named data")
    columns = _columns(label, found["data" if "data" in found else large[0]])
    names, units = (_texts(found.get(key), len(columns)) for key in ("labels", "units"))
    rate = next((_number(value) for name, value in found.items() if name.lower() in _RATE_NAMES), None)
    if interval := _number(found.get("isi")):
        if not (unit := unit_named(*_texts(found.get("isi_units"), 1))):
            raise InputError(f"{label} has isi, but no isi_units of ms or s; export it again")
        rate = rate_of_interval(repr(interval), UNITS[unit])
    channels = [Channel(name, unit, rate, len(columns[0])) for name, unit in zip(names, units, strict=True)]
    return Columns(label, "MATLAB .mat", lambda: columns, channels)


def _load_mat(label: str, path: Path) -> dict[str, NDArray[Any]]:
    from scipy.io import loadmat, whosmat

    try:
        with warnings.catch_warnings(action="ignore"):
            if (count := sum(math.prod(shape) for _, shape, _ in whosmat(str(path), False))) > _LARGEST_MAT:
                raise ValueError(f"it claims {count:,} values, and the limit is {_LARGEST_MAT:,}")
            return {
                name: each for name, each in loadmat(str(path), appendmat=False).items() if isinstance(each, np.ndarray)
            }
    except NotImplementedError as error:
        raise InputError(f"{label} is in MATLAB's format 7.3; save it with -v7, or use the .acq file") from error
    except Exception as error:  # of many kinds
        raise InputError(f"{label} is a damaged or cut-off .mat file: {error}") from error


def _columns(label: str, array: Any) -> list[Any]:
    if array.dtype.names:
        columns = [array[name] for name in array.dtype.names]
    elif array.ndim == 2:
        across = array if 0 < len(array) <= _WIDEST < array.shape[1] else array.T
        check_channel_count(label, len(across))
        columns = list(across)
    else:
        columns = [array]
    if any(column.ndim != 1 or column.dtype.kind not in "fiub" for column in columns):
        raise InputError(f"{label}: samples must be real numbers, in one dimension or as frames by channels")
    return columns


def _texts(value: Any, count: int) -> list[str]:
    """From the rows of a character array, or from a cell array."""
    texts = [] if value is None else ["".join(map(str, np.ravel(each))).strip("\0 ") for each in value.ravel()]
    return texts if len(texts) == count else [""] * count


def _number(value: Any) -> float | None:
    return float(value.item()) if value is not None and value.size == 1 and value.dtype.kind in "fiu" else None
