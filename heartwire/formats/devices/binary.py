"""Frames of a fixed length, laid out as a graph file says."""

import operator
import re
import struct
from binascii import crc_hqx
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Literal, NamedTuple

from pydantic import NonNegativeInt

from heartwire.engine.parameters import Component
from heartwire.formats.devices.packets import Channel, Packet, from_hex

LONGEST_FRAME = 4096
_FIELD = re.compile(r"(\w+) *: *([ui](?:8|16|24|32)|f32|f64)(?: *\* *([1-9]\d{0,3}))?")


def _crc(data: bytes, start: int, polynomial: int) -> int:
    """Reflected."""
    for byte in data:
        start ^= byte
        for _ in range(8):
            start = start >> 1 ^ polynomial * (start & 1)
    return start


_CHECKSUMS: dict[str, tuple[int, Callable[[bytes], int]]] = {
    "none": (0, lambda data: 0),
    "xor": (1, lambda data: reduce(operator.xor, data, 0)),
    "sum": (1, lambda data: sum(data) & 0xFF),
    "crc8-maxim": (1, lambda data: _crc(data, 0, 0x8C)),
    "crc16-xmodem": (2, lambda data: crc_hqx(data, 0)),
    "crc16-ccitt": (2, lambda data: crc_hqx(data, 0xFFFF)),
    "crc16-modbus": (2, lambda data: _crc(data, 0xFFFF, 0xA001)),
}


class _Value(NamedTuple):
    name: str
    kind: str
    at: int
    size: int


class Frame(Component):
    sync: str
    fields: list[str]
    byte_order: Literal["little", "big"] = "little"
    checksum: Literal["none", "xor", "sum", "crc8-maxim", "crc16-xmodem", "crc16-ccitt", "crc16-modbus"] = "none"
    checksum_from: NonNegativeInt = 0

    def __post_init__(self) -> None:
        self.mark = from_hex(self.sync, "sync")
        self.values: list[_Value] = []
        self.end = len(self.mark)
        for text in self.fields:
            if not (field := _FIELD.fullmatch(text.strip())):
                raise ValueError(f'field "{text}": write NAME:TYPE or NAME:TYPE*COUNT, with u8 to i32, f32 or f64')
            for _ in range(int(field[3] or 1)):
                self.values.append(_Value(field[1].casefold(), field[2][0], self.end, int(field[2][1:]) // 8))
                self.end += self.values[-1].size
        self.length = self.end + _CHECKSUMS[self.checksum][0]
        self.channels = list(dict.fromkeys(value.name for value in self.values if value.name not in ("counter", "_")))
        if not self.mark or not self.channels or self.length > LONGEST_FRAME or self.checksum_from >= self.end:
            raise ValueError(f"a frame needs sync bytes, a field of samples, and at most {LONGEST_FRAME} bytes")
        if [value.kind for value in self.values if value.name == "counter"] not in ([], ["u"]):
            raise ValueError("the field counter must be one unsigned integer")

    def is_intact(self, frame: bytes) -> bool:
        stated = int.from_bytes(frame[self.end :], self.byte_order)
        return _CHECKSUMS[self.checksum][1](frame[self.checksum_from : self.end]) == stated

    def unpack(self, frame: bytes) -> Packet:
        values: dict[Channel, list[float]] = {name: [] for name in self.channels}
        count, modulus = None, 1
        for name, kind, at, size in self.values:
            raw = frame[at : at + size]
            if name == "counter":
                count, modulus = int.from_bytes(raw, self.byte_order), 1 << 8 * size
            elif kind == "f" and name != "_":
                values[name] += struct.unpack("<>"[self.byte_order == "big"] + "fd"[size == 8], raw)
            elif name != "_":
                values[name].append(int.from_bytes(raw, self.byte_order, signed=kind == "i"))
        return Packet(values, count, modulus)


class BinaryFrames:
    """Sync bytes also occur in data. So where the checksum is weak, the next frame's must follow in their place."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.held = b""
        self._locked = self._reported = False

    def decode(self, data: bytes) -> Iterator[Packet | None]:
        frame, buffer, at = self.frame, self.held + data, 0
        while True:
            trusted = frame.length - frame.end + self._locked >= 2
            needed = frame.length + len(frame.mark) * (not trusted)
            if len(buffer) - at < needed:
                break
            candidate = buffer[at : at + frame.length]
            followed = trusted or buffer.startswith(frame.mark, at + frame.length)
            self._locked = candidate.startswith(frame.mark) and followed and frame.is_intact(candidate)
            if self._locked:
                yield frame.unpack(candidate)
            elif not self._reported:
                yield None
            self._reported = not self._locked
            at += frame.length if self._locked else 1
        self.held = buffer[at:]
