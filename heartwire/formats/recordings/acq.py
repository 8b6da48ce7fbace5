"""BIOPAC's own files, through bioread."""

import logging
import math
import re
import struct
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from heartwire.engine.errors import InputError
from heartwire.engine.messages import Samples
from heartwire.formats.recordings.recording import PIECE, Channel, Hints, Marker, Piece, Recording
from heartwire.formats.recordings.text.encoding import decode_names

log = logging.getLogger(__name__)

_REVISIONS = range(30, 1000)
_MOST_CHANNELS, _LONGEST_PATTERN = 256, 1 << 16
_MOST_SAMPLES_A_BYTE = 1100
"""What zlib can reach."""
_JOINS = ("apnd", "cmlb")
"""The markers for an appended segment, and for lost communication."""
_SEGMENT = re.compile(r"Segment \d+\b")


def is_acq(head: bytes) -> bool:
    """It has no magic number, but its first fields have narrow ranges."""
    fields = [struct.unpack_from(f"{order}2xiih4xd", head) for order in "<>" if len(head) >= 24]
    return any(
        revision in _REVISIONS and 24 <= size < 1 << 20 and 0 < channels <= _MOST_CHANNELS and 1e-9 < interval < 1e9
        for revision, size, channels, interval in fields
    )


class Acq(Recording):
    format = "BIOPAC .acq"

    def __init__(self, label: str, path: Path, hints: Hints) -> None:
        self._path, self.label = path, label
        with path.open("rb") as file:
            reader = self._headers(file)
        self._stored = stored = reader.datafile.channels
        raw = [each.data[field] for each in reader.channel_headers for field in ("szCommentText", "szUnitsText")]
        marks = reader.event_markers or []
        old = reader.encoding == "latin1"  # which stands for the code page of the computer that wrote it
        raw += [mark.text.encode("latin1" if old else "utf-8") for mark in marks]
        texts = iter(decode_names(raw, hints.encoding, "mac_roman" if reader.byte_order_char == ">" else "cp1252"))
        channels = [
            Channel(next(texts), next(texts), each.samples_per_second, each.point_count, f"CH{each.order_num}")
            for each in stored
        ]
        super().__init__(label, channels)
        counts, dividers = [each.point_count for each in stored], [each.frequency_divider for each in stored]
        believable = min(counts) >= 0 and sum(counts) <= _MOST_SAMPLES_A_BYTE * path.stat().st_size
        if not believable or math.lcm(*dividers) > _LONGEST_PATTERN:
            raise InputError(f"{label} is damaged: its header claims sizes that the file cannot hold")
        if reader.event_markers is None:
            log.warning("the markers of %s cannot be read, so the joins of appended segments are not known", label)

        names = {each.order_num: channel.name for each, channel in zip(stored, channels, strict=True)}
        self.markers, joins = [], set()
        for mark, text in zip(marks, texts, strict=True):
            index = (mark.sample_index + 2**31) % 2**32 - 2**31  # negative before the start of an excerpt
            t, kind = index / reader.samples_per_second, mark.type if mark.type_code else ""
            self.markers.append(Marker(t, text, kind, names.get(mark.channel_number, "")))
            if mark.type_code in _JOINS or (not mark.type_code and _SEGMENT.match(text)):
                joins.add(t)
        length = max(each.point_count / each.samples_per_second for each in stored)
        self.joins = sorted(t for t in joins if 0 < t < length)

    def read(self, wanted: Sequence[int], skip: float = 0.0) -> Iterator[Piece]:
        """Up to the end or to the first damage."""
        with self._path.open("rb") as file, suppress(ValueError, zlib.error):
            reader = self._headers(file)
            if not reader.is_compressed:
                for buffers in reader.stream(wanted, PIECE // 4):
                    yield {index: self._scaled(index, buffers[index].buffer) for index in wanted}
                return
            finest = min(self._stored[index].frequency_divider for index in wanted)
            streams = {
                index: self._inflated(file, reader.channel_compression_headers[index], index, PIECE * finest)
                for index in wanted
            }
            while piece := {index: part for index, each in streams.items() if (part := next(each, None)) is not None}:
                yield piece

    def _inflated(self, file: BinaryIO, header: Any, index: int, ticks: int) -> Iterator[Samples]:
        """bioread would hold the whole channel in memory."""
        channel, inflater, at = self._stored[index], zlib.decompressobj(), header.compressed_data_offset
        step = max(ticks // channel.frequency_divider, 1)
        for first in range(0, channel.point_count, step):
            size, raw = min(step, channel.point_count - first) * channel.sample_size, b""
            while len(raw) < size and not inflater.eof:
                if not (data := inflater.unconsumed_tail):
                    file.seek(at)
                    at += len(data := file.read(PIECE))
                raw += (more := inflater.decompress(data, size - len(raw)))
                if not (data or more):
                    break
            yield self._scaled(index, np.frombuffer(raw, channel.dtype, len(raw) // channel.sample_size))
            if len(raw) < size:
                return

    def _scaled(self, index: int, raw: Any) -> Samples:
        channel = self._stored[index]
        return np.asarray(raw.astype(np.float64) * channel.raw_scale_factor + channel.raw_offset)

    def _headers(self, file: BinaryIO) -> Any:
        from bioread.reader import Reader

        logging.getLogger("bioread").disabled = True  # it prints what is reported here
        with suppress(Exception):  # of many kinds
            reader = Reader.read_headers(file)
            if reader.datafile and (reader.channel_compression_headers or not reader.is_compressed):
                return reader
        raise InputError(f"{self.label} is a damaged or cut-off .acq file; save it again, or export it as text")
