"""Bare 16-bit little-endian samples, as a Bluetooth serial stethoscope sends them."""

from collections.abc import Iterator

import numpy as np

from heartwire.formats.devices.packets import Packet

_WINDOW = 320
"""Bytes."""
_ROUGHER = 4


class RawPcm:
    """Nothing marks where a sample begins, but read from the wrong byte, sound is far rougher.

    A byte may have slipped late in a window that still looks right, so each is held until the next has passed.
    """

    def __init__(self) -> None:
        self.held = b""
        self._waiting: Packet | None = None

    def decode(self, data: bytes) -> Iterator[Packet | None]:
        buffer, at = self.held + data, 0
        while len(buffer) - at > _WINDOW:
            samples, shifted = (np.frombuffer(buffer, "<i2", _WINDOW // 2, at + by) / 32768 for by in (0, 1))
            roughness, otherwise = (np.abs(np.diff(each[_WINDOW // 4 :])).sum() for each in (samples, shifted))
            if roughness > _ROUGHER * otherwise:
                self._waiting, at = None, at + _WINDOW + 1
                yield None
                continue
            if self._waiting:
                yield self._waiting
            self._waiting, at = Packet({0: samples.tolist()}), at + _WINDOW
        self.held = buffer[at:]
