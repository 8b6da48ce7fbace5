"""What the hardware sources share: from an inbox of bytes to samples and gaps on each port."""

import asyncio
import logging
import math
import time
from collections.abc import AsyncGenerator, Mapping
from typing import Annotated, Any

from pydantic import Field

from heartwire.engine.contract import Source
from heartwire.engine.errors import DeviceError
from heartwire.engine.messages import Chunk
from heartwire.engine.parameters import Seconds, SecondsOrZero
from heartwire.formats.devices.packets import Decoder
from heartwire.sources.devices.assembler import Assembler
from heartwire.sources.devices.inbox import Inbox

log = logging.getLogger(__name__)

_POLL = 0.25


class Device(Source):
    timeout: Seconds = 3.0
    """After this long without data the graph stops waiting, and after twice as long the device is opened afresh."""
    gather: Annotated[SecondsOrZero, Field(le=1)] = 0.0
    """How long packets pile up before they enter the graph. It saves processor time, and adds as much latency."""

    _damaged = 0

    def is_live(self) -> bool:
        return True

    def status(self) -> Mapping[str, Any]:
        return {"damaged": self._damaged}

    def explain_noise(self, sample: bytes) -> str:
        """What to check when bytes come but make no packet."""
        raise NotImplementedError

    async def stream(self, inbox: Inbox, decoder: Decoder, assembler: Assembler) -> AsyncGenerator[Chunk, None]:
        # Only time spent waiting counts, so that a device is not blamed while this process is held up.
        waited, noise, review_at = 0.0, b"", time.monotonic() + self.timeout
        while waited < 2 * self.timeout:
            before = time.monotonic()
            if self.gather:
                await asyncio.sleep(self.gather)
            items = await inbox.take(_POLL)
            waited += min(time.monotonic() - before, self.gather + _POLL)
            for arrival, data in items:
                noise = data or noise
                for packet in [None] if data is None else decoder.decode(data):
                    if packet is None:
                        self._damaged += 1
                        assembler.lose()
                    elif assembler.add(packet, arrival):
                        waited, noise = 0.0, b""
            if before > review_at and not waited:  # one port's trouble does not stop the others
                review_at = math.inf
                for fault in assembler.faults():
                    log.warning("%s", fault)
            for chunk in assembler.take():
                yield chunk
        if noise and (faults := assembler.faults()):
            raise DeviceError(faults[0])
        raise DeviceError(self.explain_noise(noise) if noise else "the device sends nothing")
