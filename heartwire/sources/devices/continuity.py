"""Telling from a device's packet counter what is missing."""

from heartwire.engine.messages import Gap
from heartwire.formats.devices.packets import Packet

_SLACK, _MOST_SLACK = 2.0, 60.0
"""Seconds by which a jump may exceed the time that passed, since buffers deliver in bursts."""


class Continuity:
    def __init__(self) -> None:
        self._last: Packet | None = None
        self._arrival = 0.0
        self._lead = 0.0
        """How far delivery has run ahead of real time."""

    def is_repeat(self, packet: Packet) -> bool:
        """A radio sends a packet again when the acknowledgement was lost."""
        return packet.count is not None and packet == self._last

    def gap_before(self, packet: Packet, seconds: float, arrival: float) -> Gap | None:
        """`seconds` is the length of the packet's samples."""
        last, elapsed = self._last, arrival - self._arrival
        self._last, self._arrival = packet, arrival
        if not last or last.count is None or packet.count is None:
            return None
        self._lead = min(max(self._lead + seconds - elapsed, 0.0), _MOST_SLACK)
        rise, tick = (packet.count - last.count) % packet.modulus, seconds / packet.step
        follows = rise in (packet.step, last.step)  # a count of samples may be that of the first or of the last
        missing = 0.0 if follows else (rise - packet.step) * tick
        if not follows and not 0 < missing <= elapsed + max(self._lead, _SLACK):
            return Gap(None, "device restarted")
        if elapsed - seconds - missing > 0.9 * packet.modulus * tick:  # the counter may have gone all the way round
            return Gap(None, "packets lost")
        return Gap(missing, "packets lost") if missing else None
