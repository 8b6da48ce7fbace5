"""Taking in what another graph publishes."""

import logging
import math
from collections.abc import AsyncGenerator, Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from heartwire.engine.contract import Source
from heartwire.engine.errors import DeviceError, unknown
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
        self._next: dict[str, int] = {}
        self._reached: dict[str, float] = {}
        self._strangers: set[str] = set()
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
                    for chunk in self._chunks(message, ports) if message else ():
                        yield chunk
                    if message and not message.body:
                        if message.live:
                            raise DeviceError("the publisher has stopped")
                        if not message.complete:
                            log.error("the replay published on %s failed before its end", self.address)
                        return
            finally:
                socket.disable_monitor()
        # libzmq does not connect again by itself after an oversized message or a refused key.
        causes = "it stopped, refused the keys, or sent too large a message"
        raise DeviceError(f"the connection to the publisher ended: {causes}" if ready else "the publisher is silent")

    def _silence(self) -> int | None:
        """In milliseconds. Only a live publisher, once heard, is bound to keep sending."""
        return round(1000 * self.timeout) if self.timebase and self.timeout < math.inf else None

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
        if message.run != self.timebase:
            if self.timebase:
                yield dict.fromkeys(ports, Gap(None, "restart"))
            self.timebase, self._next, self._reached = message.run, {}, {}
            self.can_wait, self.timeout = not message.live, PATIENCE if message.live else math.inf
        if message.inputs:
            yield from self._settle(message.inputs, ports, final=not body)
        if name not in ports:
            return
        lost = self._count_lost(name, message.seq)
        self._next[name] = message.seq + 1
        if isinstance(body, Block) and (spec := message.spec):
            if spec.rate != self.signals.get(name):
                raise DeviceError(
                    f"{name} is published at {spec.rate!r} Hz; set signals = {{ {name} = {spec.rate!r} }}"
                )
            self._reached[name] = body.t + len(body.samples) / spec.rate
            yield {name: replace(body, gap=_LOST) if len(body.samples) else body}
        elif isinstance(body, Event) and name in self.events:
            events = [self._gap(name, body.t)] if lost else []
            if body.type != "progress":
                events.append(Event(**{key: value for key, value in body.items() if key != "input"}))
            self._reached[name] = max(body.t, self._reached.get(name, 0.0))
            yield {name: Events(events, body.t)}

    def _settle(self, sent: Mapping[str, int], ports: Collection[str], final: bool) -> Iterator[Chunk]:
        """Compare with the publisher's own account."""
        for name in ports:
            if name not in sent and name not in self._strangers:
                self._strangers.add(name)
                log.error("%s: %s", self.address, unknown("input", name, sent))
            if final and self._count_lost(name, sent.get(name, 0)):
                t = self._reached.get(name, 0.0)
                log.warning("%s: the last messages of %s, after t = %.3f s, were lost", self.address, name, t)
                yield {
                    name: Events([self._gap(name, t)], t) if name in self.events else Block(name, t, np.empty(0), _LOST)
                }

    def _gap(self, name: str, until: float) -> Event:
        since = self._reached.get(name, until)
        return Event("gap", since, duration=max(until - since, 0.0), reason=_LOST, channel=name)

    def _count_lost(self, name: str, number: int) -> int:
        lost = max(number - self._next.get(name, number), 0)
        self._lost += lost
        return lost
