"""Taking in what another graph publishes."""

import logging
import math
from collections.abc import AsyncGenerator, Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heartwire.engine.contract import Source
from heartwire.engine.errors import DeviceError
from heartwire.engine.messages import Block, Chunk, Event, Events, EventSpec, Gap, SignalSpec, Spec
from heartwire.engine.parameters import Hertz
from heartwire.formats import wire
from heartwire.formats.endpoints import check_address, read_keys

if TYPE_CHECKING:
    from zmq.asyncio import Socket

log = logging.getLogger(__name__)

PATIENCE = 20.0
"""Longer than a detector's warm-up, during which its events stand still."""
_QUEUE = 200
_LOST = "messages lost"


class ZmqSub(Source):
    """Signals and events from a `zmq_pub` sink, with their times and gaps. It ends when a published replay does."""

    keeps_time = True

    address: str = "tcp://127.0.0.1:5556"
    signals: dict[str, Hertz] = {}  # noqa: RUF012
    """The publisher's signal inputs to take, with their rates, as in `{ pcg = 8000 }`. Each becomes a port."""
    events: list[str] = []  # noqa: RUF012
    """Its event inputs to take."""
    server_key: Path | None = None
    """For CURVE: the publisher's `.key` file."""
    key: Path | None = None
    """For CURVE: this subscriber's `.key_secret` file, if the publisher admits only known ones."""
    insecure: bool = False
    """Allow another host without CURVE."""

    def __post_init__(self) -> None:
        check_address(self.address, bool(self.server_key or self.insecure), "server_key")
        if not self.signals and not self.events:
            raise ValueError('say what to take, as in signals = { pcg = 8000 } or events = ["beats"]')
        self._server = self.server_key and read_keys(self.server_key, secret=False)[0]
        self._keys = self.key and read_keys(self.key, secret=True)
        self.timeout = PATIENCE
        self._run = ""
        self._next: dict[tuple[str, str], int] = {}
        self._specs: dict[str, SignalSpec] = {}
        self._malformed = self._lost = 0

    def ports(self) -> Mapping[str, Spec]:
        signals = {name: SignalSpec(rate, channel=name) for name, rate in self.signals.items()}
        return {**signals, **dict.fromkeys(self.events, EventSpec())}

    def is_live(self) -> bool:
        return True

    def status(self) -> Mapping[str, Any]:
        return {"malformed": self._malformed, "lost": self._lost}

    async def read(self, ports: Collection[str]) -> AsyncGenerator[Chunk, None]:
        import zmq
        import zmq.asyncio

        with (
            zmq.asyncio.Context() as context,
            context.socket(zmq.SUB) as socket,
            socket.get_monitor_socket(zmq.EVENT_DISCONNECTED) as monitor,
        ):
            self._connect(socket, ports)
            poller = zmq.asyncio.Poller()
            poller.register(socket, zmq.POLLIN)
            poller.register(monitor, zmq.POLLIN)
            try:
                while socket in (ready := dict(await poller.poll(self._silence()))):
                    message = self._decode(await socket.recv_multipart())
                    if message and not message.body and not message.live:
                        if not message.complete:
                            log.error("the replay published on %s failed before its end", self.address)
                        return
                    for chunk in self._chunks(message, ports) if message else ():
                        yield chunk
            finally:
                socket.disable_monitor()
        # libzmq does not connect again by itself after an oversized message or a refused key.
        causes = "it stopped, refused the keys, or sent too large a message"
        raise DeviceError(f"the connection to the publisher ended: {causes}" if ready else "the publisher is silent")

    def _silence(self) -> int | None:
        """In milliseconds. Only a live publisher, once heard, is bound to keep sending."""
        return round(1000 * self.timeout) if self._run and self.timeout < math.inf else None

    def _connect(self, socket: "Socket", ports: Collection[str]) -> None:
        import zmq

        socket.linger, socket.maxmsgsize, socket.rcvhwm = 0, wire.LARGEST_MESSAGE, _QUEUE
        socket.ipv6, socket.tcp_keepalive, socket.tcp_keepalive_idle = "[" in self.address, 1, 30
        if self._server:
            socket.curve_publickey, socket.curve_secretkey = self._keys or zmq.curve_keypair()
            socket.curve_serverkey = self._server
        for name in (*ports, wire.OWN):
            socket.subscribe(f"{name}/")
        socket.connect(self.address)

    def _decode(self, frames: list[bytes]) -> wire.Message | None:
        try:
            message = wire.decode(frames[1]) if len(frames) == 2 else None
        except wire.NewerFormatError as error:
            raise DeviceError(f"the publisher cannot be read: {error}") from error
        if not message:
            self._malformed += 1
            if self._malformed == 1:
                log.warning("%s sent a malformed message; such are skipped, and counted in the status", self.address)
        return message

    def _chunks(self, message: wire.Message, ports: Collection[str]) -> Iterator[Chunk]:
        name, body = message.input, message.body
        if message.run != self._run:
            if self._run:
                yield dict.fromkeys(ports, Gap(None, "restart"))
            self._run, self._next = message.run, {}
            self.timeout = PATIENCE if message.live else math.inf  # a replay may pause for as long as it likes
        if name not in ports:
            return
        if isinstance(body, Block) and (spec := message.spec):
            if spec.rate != self.signals.get(name):
                raise DeviceError(
                    f"{name} is published at {spec.rate!r} Hz; set signals = {{ {name} = {spec.rate!r} }}"
                )
            if spec != self._specs.get(name):
                self._specs[name] = spec
                yield {name: spec}
            self._count_lost(name, "samples", message.seq)
            yield {name: replace(body, gap=_LOST) if len(body.samples) else body}
        elif isinstance(body, Event) and name in self.events:
            events = [Event(**{key: value for key, value in body.items() if key != "input"})]
            if self._count_lost(name, body.type, message.seq) and body.type != "progress":
                events.insert(0, Event("gap", body.t, duration=0.0, reason=_LOST, channel=name))
            yield {name: Events([] if body.type == "progress" else events, body.t)}

    def _count_lost(self, name: str, kind: str, seq: int) -> int:
        if len(self._next) > 1000:  # no real publisher has so many topics
            self._next.clear()
        lost = max(seq - self._next.get((name, kind), seq), 0)
        self._next[name, kind] = seq + 1
        self._lost += lost
        return lost
