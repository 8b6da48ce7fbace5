"""EDF, BDF and WFDB, through edfio and wfdb."""

import importlib
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from heartwire.engine.errors import InputError, install
from heartwire.formats.recordings.recording import PIECE, Channel, Hints, Marker, Piece, Recording, check_channel_count
from heartwire.formats.recordings.text.encoding import decode_names

EDF, BDF = b"0       ", b"\xffBIOSEMI"
_STRIDE = 16 * PIECE


def is_edf(head: bytes) -> bool:
    return head.startswith((EDF, BDF)) and head[184:192].strip().isdigit() and b"\n" not in head[:256]


def _library(name: str, label: str, format: str) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            return importlib.import_module(name)
    except ImportError as error:
        way_out = install("formats")
        raise InputError(f"{label} is {format}, which needs the extra heartwire[formats]; {way_out}") from error


@contextmanager
def _reading(label: str, format: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # of many kinds
        raise InputError(f"{label} cannot be read as {format}: {error}") from error


class Edf(Recording):
    def __init__(self, label: str, path: Path, head: bytes, hints: Hints) -> None:
        self.label, self._path, self.format = label, path, "BDF" if head.startswith(BDF) else "EDF"
        edfio = _library("edfio", label, self.format)
        self._open = edfio.read_bdf if self.format == "BDF" else edfio.read_edf
        with _reading(label, self.format):
            check_channel_count(label, int(head[252:256]))
            self._file = file = self._open(path, header_encoding="latin1")
            if not file.num_data_records:
                raise InputError(f"{label} holds no whole data record; it is cut off, or its header is damaged")
            if file.reserved.startswith(("EDF+D", "BDF+D")) and not file.is_continuous:
                raise InputError(f"{label} has pauses between its records (EDF+D); convert it to continuous files")
            raw = [text.encode("latin1") for each in file.signals for text in (each.label, each.physical_dimension)]
            texts, records = iter(decode_names(raw, hints.encoding)), max(int(head[236:244]), file.num_data_records)
            channels = [
                Channel(
                    next(texts), next(texts), round(each.sampling_frequency, 9), records * each.samples_per_data_record
                )
                for each in file.signals
            ]
            if records > 1000 * file.num_data_records:
                raise InputError(f"{label} is damaged: its header claims sizes that the file cannot hold")
            with suppress(ValueError):  # annotations that are not UTF-8 are no reason to refuse the samples
                self.markers = [Marker(each.onset, each.text) for each in file.annotations]
        super().__init__(label, channels)

    def read(self, wanted: Sequence[int], skip: float = 0.0) -> Iterator[Piece]:
        count, seconds = self._file.num_data_records, self._file.data_record_duration
        step = math.ceil(_STRIDE / sum(each.samples_per_data_record for each in self._file.signals))
        for first in range(0, count, step):
            with _reading(self.label, self.format):
                # EDF is mapped afresh, so that what was read leaves the memory.
                signals = (self._open(self._path) if self.format == "EDF" else self._file).signals
                span = first * seconds, min(first + step, count) * seconds
                piece = {index: signals[index].get_data_slice(*span) for index in wanted}
            yield piece


class Wfdb(Recording):
    format = "WFDB"

    def __init__(self, header: Path) -> None:
        self.label, self._name = str(header), str(header.absolute().with_suffix(""))
        self._wfdb = _library("wfdb", self.label, self.format)
        with _reading(self.label, self.format):
            about = self._wfdb.rdheader(self._name)
            check_channel_count(self.label, about.n_sig)
            first = self._wfdb.rdrecord(self._name, sampto=about.sig_len and 1, smooth_frames=False)
            self._stated, self._frames = bool(about.sig_len), about.sig_len or first.sig_len
            channels = [
                Channel(name or "", unit or "", float(about.fs * (each or 1)), self._frames * (each or 1))
                for name, unit, each in zip(first.sig_name, first.units, first.samps_per_frame, strict=True)
            ]
        super().__init__(self.label, channels)

    def read(self, wanted: Sequence[int], skip: float = 0.0) -> Iterator[Piece]:
        step = _STRIDE // len(self.channels) if self._stated else self._frames
        for first in range(0, self._frames, step):
            last = min(first + step, self._frames) if self._stated else None
            with _reading(self.label, self.format):
                record = self._wfdb.rdrecord(self._name, first, last, list(wanted), smooth_frames=False)
            yield dict(zip(wanted, record.e_p_signal, strict=True))
