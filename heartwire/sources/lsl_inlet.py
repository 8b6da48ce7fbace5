"""Signals from Lab Streaming Layer."""

import asyncio
import math
from collections.abc import AsyncGenerator, Collection, Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field, NonNegativeInt

from heartwire.engine.contract import Source
from heartwire.engine.errors import DeviceError, unknown
from heartwire.engine.messages import Chunk, Gap, Samples, SignalSpec, Spec
from heartwire.engine.parameters import Hertz, Seconds
from heartwire.formats.lsl import require_pylsl

_POLL, _SEARCH = 0.25, 1.0
_MOST_SAMPLES = 4096


class LslInlet(Source):
    """Channels of a Lab Streaming Layer stream. It is looked for again whenever it is lost."""

    name: Annotated[str, Field(min_length=1)]
    """The stream's."""
    rate: Hertz
    """Its nominal rate."""
    channels: Annotated[dict[str, NonNegativeInt | str], Field(min_length=1)]
    """A port for each channel, by its index from 0 or its label, as in `{ pcg = 0 }`."""
    jitter: Seconds = 0.25
    """A time stamp that is later than due by more than this follows a gap."""
    timeout: Seconds = 3.0
    """After this long without data the graph stops waiting, and after twice as long the stream is opened afresh."""

    def __post_init__(self) -> None:
        require_pylsl()

    def ports(self) -> Mapping[str, Spec]:
        return {port: SignalSpec(self.rate, channel=port) for port in self.channels}

    def is_live(self) -> bool:
        return True

    async def read(self, ports: Collection[str]) -> AsyncGenerator[Chunk, None]:
        from pylsl.util import LostError

        inlet, columns = await asyncio.to_thread(self._connect, ports)
        latest, waited = math.nan, 0.0
        while waited < 2 * self.timeout:
            try:
                rows, stamps = await asyncio.to_thread(inlet.pull_chunk, _POLL, _MOST_SAMPLES, min_samples=1)
            except LostError:
                raise DeviceError(f'the stream "{self.name}" has ended') from None
            waited = 0.0 if len(stamps) else waited + _POLL
            if len(stamps):
                for chunk in self._between_gaps(rows, np.diff(stamps, prepend=latest) - 1 / self.rate, columns):
                    yield chunk
                latest = stamps[-1]
        raise DeviceError(f'the stream "{self.name}" sends nothing')

    def _between_gaps(self, rows: Samples, lateness: Samples, columns: Mapping[str, int]) -> Iterator[Chunk]:
        jumps = np.flatnonzero(lateness > self.jitter).tolist()
        for jump, part in zip([None, *jumps], np.split(rows, jumps), strict=True):
            if jump is not None:
                yield dict.fromkeys(columns, Gap(float(lateness[jump]), "time jump"))
            if len(part):
                yield {port: part[:, column].astype(np.float64) for port, column in columns.items()}

    def _connect(self, ports: Collection[str]) -> tuple[Any, dict[str, int]]:
        import pylsl

        # Asking for all, since a name with a quote in it would break a query.
        streams = {each.uid(): each for each in pylsl.resolve_streams(_SEARCH)}.values()
        found = [each for each in streams if each.name() == self.name]
        if not found:
            raise DeviceError(unknown("stream", self.name, {each.name() for each in streams}))
        if len(found) > 1:
            raise DeviceError(f'{len(found)} streams are named "{self.name}"; give each a name of its own')
        if found[0].channel_format() == pylsl.cf_string:
            raise DeviceError(f'the stream "{self.name}" holds text, not samples')
        if abs((rate := found[0].nominal_srate()) / self.rate - 1) > 1e-4:
            raise DeviceError(f'the stream "{self.name}" has the rate {rate:g} Hz, not {self.rate:g}; change `rate`')
        inlet = pylsl.StreamInlet(found[0], recover=False, as_numpy=True)
        labels = inlet.info(self.timeout).get_channel_labels() or []
        known = {label: k for k, label in enumerate(labels) if label} | {k: k for k in range(inlet.channel_count)}
        for port in ports:
            if self.channels[port] not in known:
                raise DeviceError(unknown("channel", str(self.channels[port]), map(str, known)))
        return inlet, {port: known[self.channels[port]] for port in ports}
