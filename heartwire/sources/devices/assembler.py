"""Sorting a device's packets into samples and gaps on each port."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from heartwire.engine.errors import DeviceError
from heartwire.engine.messages import Chunk, Gap
from heartwire.formats.devices.packets import Channel, Packet
from heartwire.sources.devices.continuity import Continuity

_RATE_TOLERANCE = 0.005
_MOST_CHANNELS = 16


@dataclass
class Port:
    channel: Channel | None
    """None takes the device's only one."""
    rate: float
    zero: float = 0.0
    scale: float = 1.0
    continuity: Continuity = field(default_factory=Continuity)
    samples: list[float] = field(default_factory=list)
    started: bool = False
    damaged: bool = False
    fault: str = ""


class Assembler:
    def __init__(self, ports: Mapping[str, Port]) -> None:
        self.ports = ports
        self._chunks: list[Chunk] = []
        self._channels: set[Channel] = set()

    def lose(self) -> None:
        for port in self.ports.values():
            port.damaged = port.started

    def add(self, packet: Packet, arrival: float) -> bool:
        """Returns whether it was for any port."""
        used = False
        if len(self._channels) < _MOST_CHANNELS:
            self._channels.update(packet.values)
        for name, port in self.ports.items():
            samples = packet.values.get(self._only_channel() if port.channel is None else port.channel)
            if samples is None:
                continue
            if packet.rate and abs(packet.rate / port.rate - 1) > _RATE_TOLERANCE:
                port.fault = f"the device samples {name} at {packet.rate:g} Hz, not {port.rate:g}; set its rate"
                continue
            used = True
            if port.continuity.is_repeat(packet):
                continue
            gap = port.continuity.gap_before(packet, len(samples) / port.rate, arrival)
            if packet.count is None and port.damaged:
                gap = Gap(None, "damaged data")
            if gap:
                self._cut()
                self._chunks.append({name: gap})
            port.samples += samples
            port.started, port.damaged = True, False
        return used

    def faults(self) -> list[str]:
        """Why ports have had nothing, though packets came."""
        others = self._channels - {port.channel for port in self.ports.values()}
        absent = f"the device has only the channels {sorted(self._channels, key=str)}; correct channels"
        waiting = [port for port in self.ports.values() if not port.started]
        return [port.fault or absent for port in waiting if port.fault or others]

    def take(self) -> list[Chunk]:
        self._cut()
        chunks, self._chunks = self._chunks, []
        return chunks

    def _cut(self) -> None:
        ready = {name: port for name, port in self.ports.items() if port.samples}
        if ready:
            self._chunks.append({name: (np.array(p.samples, float) - p.zero) * p.scale for name, p in ready.items()})
        for port in ready.values():
            port.samples = []

    def _only_channel(self) -> Channel:
        if len(self._channels) > 1:
            raise DeviceError(f"the device has the channels {sorted(self._channels, key=str)}; choose with channels")
        return next(iter(self._channels))
