"""What the sources that play stored samples share."""

import logging
from collections.abc import AsyncGenerator, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from heartwire.engine.contract import Source
from heartwire.engine.messages import Chunk, Gap, Samples, SignalSpec, Spec
from heartwire.engine.parameters import Hertz
from heartwire.formats.channels import bind_roles
from heartwire.sources.pacing import Pacer, default_block_size

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Contents:
    label: str
    names: Sequence[str]
    rate: float
    frames: int | None


class Playback(Source):
    roles: list[str] = []  # noqa: RUF012
    """The output ports, which take the channels in this order. Without any, there is one output."""
    channels: dict[str, int | str] = {}  # noqa: RUF012
    """The channel of each role, counted from 0, as in `{ pcg = 1, ppg = 0 }`."""
    rate: Hertz | None = None
    """The true sample rate, where the file's is wrong."""
    speed: PositiveFloat | None = None
    """Times real time. Without it, as fast as possible."""
    loop: bool = False
    """Start over at the end, with a gap at the seam."""
    block_size: PositiveInt | None = None
    """Samples per block. It never changes the results."""

    def contents(self) -> Contents:
        raise NotImplementedError

    def blocks(self) -> Iterator[Samples]:
        """Frames by channels."""
        raise NotImplementedError

    def role_names(self) -> list[str]:
        return self.roles or list(self.channels) or ["signal"]

    def ports(self) -> Mapping[str, Spec]:
        contents = self.contents()
        bind_roles(contents.label, contents.names, self.role_names(), self.channels)
        return self.specs(self.rate or contents.rate)

    def specs(self, rate: float) -> Mapping[str, Spec]:
        return {role: SignalSpec(rate, channel=role * (role != "signal")) for role in self.role_names()}

    def length(self) -> float | None:
        contents = self.contents()
        return None if self.loop or contents.frames is None else contents.frames / (self.rate or contents.rate)

    async def read(self, ports: Collection[str]) -> AsyncGenerator[Chunk, None]:
        contents = self.contents()
        bound, note = bind_roles(contents.label, contents.names, self.role_names(), self.channels)
        if note:
            log.warning("%s", note)
        rate = self.rate or contents.rate
        size = self.block_size or default_block_size(rate, self.speed)
        pacer = Pacer(self.speed) if self.speed else None
        played = 0
        while True:
            before = played
            for block in self.blocks():
                columns = [(port, np.array(block[:, bound[port]], np.float64)) for port in ports]
                for first in range(0, len(block), size):
                    if pacer:
                        await pacer.reach((played + min(first + size, len(block))) / rate)
                    chunk = {}
                    for port, column in columns:
                        chunk[port] = column[first : first + size]
                    yield chunk
                played += len(block)
            if missing := self._missing(contents, played - before, warn=not before):
                yield dict.fromkeys(ports, Gap(missing / rate, "file cut off"))
            if not self.loop or played == before:
                return
            yield dict.fromkeys(ports, Gap(0.0, "loop"))

    def _missing(self, contents: Contents, frames: int, warn: bool) -> int:
        missing = max((contents.frames or 0) - frames, 0)
        if warn and missing:
            read, promised = (count / (self.rate or contents.rate) for count in (frames, frames + missing))
            log.warning("%s is cut off or damaged: only %.2f of %.2f s could be read", contents.label, read, promised)
        elif warn and not frames:
            log.warning("%s holds no samples", contents.label)
        return missing
