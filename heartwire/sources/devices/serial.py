"""A sensor on a serial port."""

import asyncio
import errno
import threading
from collections.abc import AsyncGenerator, Collection, Mapping
from contextlib import aclosing
from typing import Any, Literal

from pydantic import PositiveInt

from heartwire.engine.errors import DeviceError, GraphError, unknown
from heartwire.engine.messages import Chunk, SignalSpec, Spec
from heartwire.engine.parameters import Hertz, build
from heartwire.formats.devices.binary import BinaryFrames, Frame
from heartwire.formats.devices.packets import Channel, Decoder
from heartwire.formats.devices.raw_pcm import RawPcm
from heartwire.formats.devices.text_lines import TextLines
from heartwire.formats.devices.tinyos import TinyOs1, TinyOs2
from heartwire.sources.devices.assembler import Assembler, Port
from heartwire.sources.devices.device import Device
from heartwire.sources.devices.inbox import Inbox

_POLL = 0.1
_WAYS_OUT = {
    errno.ENOENT: "is not there; `heartwire devices` lists the ports",
    errno.EACCES: "may not be opened; add this user to the group that owns it, usually dialout",
    errno.EAGAIN: "is in use by another program",
    errno.EBUSY: "is in use by another program",
}


class Serial(Device):
    """A chair, a scale or a Bluetooth serial stethoscope on a serial port. It is opened again whenever it is lost."""

    port: str
    """Best a name that survives replugging, under `/dev/serial/by-id/`."""
    format: Literal["tinyos2", "tinyos1", "text", "binary", "pcm16"]
    rate: Hertz
    baud: PositiveInt = 115200
    channels: dict[str, int | str] = {}  # noqa: RUF012
    """Each output port and its channel, as in `{ bcg = 1, weight = 2 }`. Without any, `bcg`, or `pcg` for pcm16."""
    rates: dict[str, Hertz] = {}  # noqa: RUF012
    """For ports whose rate is not `rate`."""
    zero: dict[str, float] = {}  # noqa: RUF012
    """For each port, a reading to subtract, such as that of the empty chair."""
    scale: dict[str, float] = {}  # noqa: RUF012
    """For each port, a factor to apply then, such as kilograms per count."""
    frame: dict[str, Any] = {}  # noqa: RUF012
    """For the binary format: the frame's layout."""
    am_type: PositiveInt | None = None
    """For TinyOS: the message type, if it is not Oscilloscope's."""

    def __post_init__(self) -> None:
        if bool(self.frame) != (self.format == "binary"):
            raise ValueError('format = "binary" and a frame table go together')
        self._frame = build(Frame, self.frame, "frame") if self.frame else None
        self._channels = {port: self._channel(given) for port, given in self.channels.items()} or self._defaults()
        for name in ("rates", "zero", "scale"):
            for port in getattr(self, name).keys() - self._channels.keys():
                raise GraphError(f"{name}: {unknown('port', port, self._channels)}")

    def ports(self) -> Mapping[str, Spec]:
        return {port: SignalSpec(self._rate(port), channel=port) for port in self._channels}

    async def read(self, ports: Collection[str]) -> AsyncGenerator[Chunk, None]:
        wanted = {
            port: Port(self._channels[port], self._rate(port), self.zero.get(port, 0), self.scale.get(port, 1))
            for port in ports
        }
        inbox, stop = Inbox(), threading.Event()
        reader = threading.Thread(target=self._pump, args=(inbox, stop), name="heartwire serial", daemon=True)
        reader.start()
        try:
            async with aclosing(self.stream(inbox, self._decoder(), Assembler(wanted))) as chunks:
                async for chunk in chunks:
                    yield chunk
        finally:
            stop.set()
            for _ in range(100):  # not for ever: opening a Bluetooth port can hang
                if reader.is_alive():
                    await asyncio.sleep(0.01)

    def explain_noise(self, sample: bytes) -> str:
        return f"bytes arrive, but nothing in the format {self.format}; check format and baud = {self.baud}"

    def _rate(self, port: str) -> float:
        if port in self.rates or not self._frame:
            return self.rates.get(port, self.rate)
        names = [value.name for value in self._frame.values]
        return self.rate * names.count(str(self._channels[port])) / names.count(self._frame.channels[0])

    def _channel(self, given: Channel) -> Channel | None:
        channel = int(given) if str(given).isdecimal() else str(given).strip().casefold()
        if self._frame and channel not in self._frame.channels:
            raise ValueError(f"channels: {unknown('field', str(given), self._frame.channels)}")
        if self.format == "tinyos1" and ":" not in str(channel):
            raise ValueError('channels: TinyOS 1.x has a mote and a channel; write "MOTE:CHANNEL", as in "1:0"')
        if self.format == "tinyos2" and isinstance(channel, str):
            raise ValueError("channels: give the id of each mote, as in { bcg = 1, weight = 2 }")
        return channel

    def _defaults(self) -> dict[str, Channel | None]:
        if self._frame:
            return {name: name for name in self._frame.channels}
        return {"pcg" if self.format == "pcm16" else "bcg": 0 if self.format == "text" else None}

    def _decoder(self) -> Decoder:
        if self._frame:
            return BinaryFrames(self._frame)
        if self.format == "text":
            return TextLines(by_position=any(isinstance(channel, int) for channel in self._channels.values()))
        if self.format == "pcm16":
            return RawPcm()
        return (TinyOs2 if self.format == "tinyos2" else TinyOs1)(self.am_type)

    def _pump(self, inbox: Inbox, stop: threading.Event) -> None:
        """On its own thread, which notes true arrival times while the event loop is busy."""
        import serial

        trouble = "cannot be opened"
        try:
            with serial.Serial(self.port, self.baud, timeout=_POLL, exclusive=True) as line:
                trouble = "was lost"
                while not stop.is_set():
                    if inbox.is_full():
                        inbox.mark_loss()  # the system's buffer may overflow meanwhile
                        stop.wait(_POLL)
                    elif data := line.read(1):
                        inbox.put(data + line.read(line.in_waiting))
        except Exception as error:
            way_out = _WAYS_OUT.get(getattr(error, "errno", None) or 0, f"{trouble} ({error})")
            inbox.fail(DeviceError(f"{self.port} {way_out}"))
