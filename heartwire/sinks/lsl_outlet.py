"""Signals and events on Lab Streaming Layer."""

import asyncio
import time
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from heartwire.engine.clock import unix
from heartwire.engine.contract import Sink
from heartwire.engine.messages import Block, Event, SignalSpec, Spec
from heartwire.formats.events import to_json
from heartwire.formats.lsl import require_pylsl

_LINGER = 0.5
"""Seconds for the last samples to be fetched. LSL has no way to wait for that."""


class LslOutlet(Sink):
    """Offers each signal as the Lab Streaming Layer stream `NAME-INPUT`, and all events as JSON markers on `NAME`.

    Time stamps are the moments in the sensor's signal, on LSL's clock. A replay's count from its start.
    """

    name: Annotated[str, Field(min_length=1)] = "heartwire"
    wait: bool = False
    """Hold the sources until each stream has a reader."""

    def __post_init__(self) -> None:
        require_pylsl()

    async def open(self, inputs: Mapping[str, Spec], live: bool) -> None:
        import pylsl

        self._live, self._now = live, pylsl.local_clock
        self._signals = {name: spec for name, spec in inputs.items() if isinstance(spec, SignalSpec)}
        self._outlets: dict[str | None, Any] = {}
        for input, spec in self._signals.items():
            name = f"{self.name}-{input}"
            about = pylsl.StreamInfo(name, input, 1, spec.rate, "double64", name)
            about.set_channel_labels([input])
            about.set_channel_units([spec.unit])
            self._outlets[input] = pylsl.StreamOutlet(about)
        self._outlets[None] = pylsl.StreamOutlet(pylsl.StreamInfo(self.name, "Markers", 1, 0, "string", self.name))
        self._began = self._now()

    async def ready(self) -> None:
        while self.wait and not all(outlet.have_consumers() for outlet in self._outlets.values()):
            await asyncio.sleep(0.05)
        self._began = self._now()

    async def write(self, messages: Sequence[Block | Event]) -> None:
        for message in messages:
            if isinstance(message, Event):
                self._outlets[None].push_sample([to_json(message)], self._stamp(message.t, unix(message.get("time"))))
            elif len(message.samples):
                t = message.t - (message.delay or 0.0)
                first = self._stamp(t, message.clock and t + message.clock[1])
                stamps = first + np.arange(len(message.samples)) / self._signals[message.input].rate
                self._outlets[message.input].push_chunk(message.samples, stamps.tolist())

    async def close(self, complete: bool) -> None:
        await asyncio.sleep(_LINGER)
        self._outlets.clear()

    def _stamp(self, t: float, unix_time: float | None) -> float:
        return float(unix_time - time.time() + self._now() if self._live and unix_time else self._began + t)
