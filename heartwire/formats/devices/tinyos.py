"""TinyOS serial frames carrying Oscilloscope readings, in versions 2.x and 1.x."""

import math
import re
import struct
from binascii import crc_hqx
from collections.abc import Iterator, Sequence

from heartwire.formats.devices.packets import Packet

FLAG = b"\x7e"
LONGEST_FRAME = 256
TICKS = 1024
"""Per second."""
_ESCAPED = re.compile(rb"\x7d(.)", re.DOTALL)
_FAILED_READ = 0xFFFF
_OSCILLOSCOPE_2, _OSCILLOSCOPE_1 = 0x93, 10


class _Framed:
    plain: int
    numbered: int
    """The protocol bytes of data without and with a sequence byte."""

    def __init__(self, am_type: int | None = None) -> None:
        self.am_type = am_type
        self.held = b""

    def decode(self, data: bytes) -> Iterator[Packet | None]:
        *frames, rest = (self.held + data).split(FLAG)
        self.held = rest[: 2 * LONGEST_FRAME + 1]  # enough to stay too long, however much of it is escapes
        for frame in filter(None, frames):
            body = _ESCAPED.sub(lambda match: bytes([match[1][0] ^ 0x20]), frame[: 2 * LONGEST_FRAME + 1])
            if not 3 <= len(body) <= LONGEST_FRAME or crc_hqx(body[:-2], 0) != int.from_bytes(body[-2:], "little"):
                yield None
            elif body[0] in (self.plain, self.numbered):
                yield from self.unpack(body[1 + (body[0] == self.numbered) : -2])

    def unpack(self, packet: bytes) -> Iterator[Packet | None]:
        raise NotImplementedError


class TinyOs2(_Framed):
    """A channel is a mote's id."""

    plain, numbered = 0x45, 0x44

    def unpack(self, packet: bytes) -> Iterator[Packet | None]:
        if len(packet) < 8 or packet[0] != 0 or packet[5] != len(packet) - 8:
            yield None
        elif packet[7] == (self.am_type or _OSCILLOSCOPE_2) and packet[5] >= 10 and packet[5] % 2 == 0:
            _, interval, mote, count, *readings = struct.unpack(f">{packet[5] // 2}H", packet[8:])
            yield Packet({mote: _samples(readings)}, count, rate=TICKS / interval if interval else None)


class TinyOs1(_Framed):
    """With the Mica or the Telos header. A channel is named "MOTE:CHANNEL"."""

    plain, numbered = 0x42, 0x41

    def __init__(self, am_type: int | None = None) -> None:
        super().__init__(am_type)
        self._last = "", 0
        self._counts_packets = False

    def unpack(self, packet: bytes) -> Iterator[Packet | None]:
        headers = [(5, 4, 2), (10, 0, 8)]  # its size, and where the length and the type are
        fitting = [
            (size, kind) for size, at, kind in headers if len(packet) >= size and packet[at] == len(packet) - size
        ]
        wanted = [packet[size:] for size, kind in fitting if packet[kind] == (self.am_type or _OSCILLOSCOPE_1)]
        if not fitting:
            yield None
        elif wanted and len(wanted[0]) >= 8 and len(wanted[0]) % 2 == 0:
            mote, count, number, *readings = struct.unpack(f"<{len(wanted[0]) // 2}H", wanted[0])
            channel = f"{mote}:{number}"
            self._counts_packets |= self._last == (channel, count - 1)  # the stock program counts samples
            self._last = channel, count
            yield Packet({channel: _samples(readings)}, count, step=1 if self._counts_packets else len(readings))


def _samples(readings: list[int]) -> Sequence[float]:
    return [math.nan if value == _FAILED_READ else value for value in readings]


def oscilloscope_frame(mote: int, interval: int, count: int, readings: Sequence[int]) -> bytes:
    """As a 2.x base station sends it."""
    payload = struct.pack(f">{4 + len(readings)}H", 0, interval, mote, count & 0xFFFF, *readings)
    body = struct.pack(">BBHHBBB", TinyOs2.plain, 0, 0xFFFF, mote, len(payload), 0x22, _OSCILLOSCOPE_2) + payload
    body += crc_hqx(body, 0).to_bytes(2, "little")
    return FLAG + body.replace(b"\x7d", b"\x7d\x5d").replace(FLAG, b"\x7d\x5e") + FLAG
