"""Publishing on ZMQ."""

import asyncio
import logging
import math
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import NonNegativeInt, PositiveInt

from heartwire.engine.contract import Sink
from heartwire.engine.errors import InputError
from heartwire.engine.messages import Block, Event, Spec
from heartwire.engine.parameters import SecondsOrZero
from heartwire.formats import wire
from heartwire.formats.endpoints import check_address, is_served, read_keys

log = logging.getLogger(__name__)

_REPLAY_QUEUE = 200
_LARGEST_REQUEST = 4096
_SETTLING = 0.25
"""Seconds for a subscriber's other subscriptions to follow its first."""
_PATIENCE = 10.0
_LIVE_LINGER = 500
"""Milliseconds."""


class ZmqPub(Sink):
    """Publishes signals and events as a topic and a msgpack map, numbered so that a subscriber sees what it missed.

    Live, a subscriber that falls behind loses messages, and nobody else does. A replay waits for it.
    """

    transport = True

    address: str = "tcp://127.0.0.1:5556"
    wait_for: NonNegativeInt = 0
    """How many subscribers must be there before the sources start."""
    queue: PositiveInt = 5000
    """Messages held for each subscriber in a live run."""
    key: Path | None = None
    """For CURVE: this publisher's `.key_secret` file, from `heartwire keys`."""
    clients: Path | None = None
    """For CURVE: a folder with the `.key` file of each subscriber to admit. Without it, any that has the server's."""
    insecure: bool = False
    """Allow an address that other hosts can reach without CURVE."""
    status_every: SecondsOrZero = 1.0
    """Between `status` events in a live run; 0 for none."""

    def __post_init__(self) -> None:
        check_address(self.address, bool(self.key or self.insecure), "key")
        self._keys = self.key and read_keys(self.key, secret=True)
        if self.clients and not (self.key and any(self.clients.glob("*.key"))):
            raise ValueError(f"clients needs key, and at least one .key file in {self.clients}")
        self._subscriptions = 0

    def check(self, inputs: Mapping[str, Spec]) -> None:
        if wire.OWN in inputs:
            raise ValueError(f'the name "{wire.OWN}" is kept for the status; give the input another')

    async def open(self, inputs: Mapping[str, Spec], live: bool) -> None:
        import zmq

        self._live, self._encoder, self._surveyed = live, wire.Encoder(inputs, live), 0.0
        self._topic_flags, self._payload_flags = int(zmq.DONTWAIT | zmq.SNDMORE), int(zmq.DONTWAIT)  # enums are slow
        self._context, self._full = zmq.Context(), zmq.Again
        self._guard = self._start_guard()
        socket = self._socket = self._context.socket(zmq.XPUB)
        socket.sndhwm, socket.maxmsgsize = self.queue if live else _REPLAY_QUEUE, _LARGEST_REQUEST
        socket.xpub_verbose, socket.xpub_nodrop = True, not live
        socket.ipv6, socket.tcp_keepalive, socket.tcp_keepalive_idle = "[" in self.address, 1, 30
        if self._keys:
            socket.curve_publickey, socket.curve_secretkey = self._keys
            socket.curve_server = True
        comings = zmq.EVENT_ACCEPTED | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
        self._monitor = socket.get_monitor_socket(comings) if self.wait_for else None
        try:
            if is_served(self.address):  # libzmq would take the file over
                raise zmq.ZMQError(zmq.EADDRINUSE)
            socket.bind(self.address.replace("//localhost:", "//127.0.0.1:"))
        except zmq.ZMQError as error:
            self._release(linger=0)
            raise InputError(f"cannot publish on {self.address}: {error.strerror}; set another address") from error

    async def ready(self) -> None:
        from zmq import Event as Happening
        from zmq.utils.monitor import parse_monitor_message

        if not (monitor := self._monitor):
            return
        log.info("waiting for %d subscriber%s on %s", self.wait_for, "s" * (self.wait_for > 1), self.address)
        seen: Counter[int] = Counter()
        present = 0
        while min(present, seen[Happening.HANDSHAKE_SUCCEEDED], self._subscriptions) < self.wait_for:
            await asyncio.sleep(0.02)
            self._survey()
            while monitor.poll(0):
                seen[parse_monitor_message(monitor.recv_multipart())["event"]] += 1
            present = seen[Happening.ACCEPTED] - seen[Happening.DISCONNECTED]
        self._stop_monitor()
        await asyncio.sleep(_SETTLING)
        self._survey()

    async def write(self, messages: Sequence[Block | Event]) -> None:
        for message in messages:
            if message.t < math.inf:
                if isinstance(message, Event) and message.type == "status":
                    message = Event(**message, **self._encoder.tally())
                for topic, payload in self._encoder.encode(message):
                    await self._send(topic, payload)
        if time.monotonic() > self._surveyed + 1:
            self._survey()

    def write_at_once(self, block: Block) -> bool:
        if block.t == math.inf:
            return False
        for topic, payload in self._encoder.encode(block):
            self._send_now(topic, payload)
        if time.monotonic() > self._surveyed + 1:
            self._survey()
        return True

    async def close(self, complete: bool) -> None:
        waits = complete and not self._live
        try:
            self._socket.xpub_nodrop = waits
            await self._send(*self._encoder.end(complete))
        finally:
            await asyncio.to_thread(self._release, -1 if waits else _LIVE_LINGER)

    async def _send(self, topic: str, payload: bytes) -> None:
        warn_at = time.monotonic() + _PATIENCE
        while True:
            try:
                return self._send_now(topic, payload)
            except self._full:  # in a replay only
                if time.monotonic() > warn_at:
                    warn_at = math.inf
                    log.warning("the replay is waiting for a subscriber of %s that does not read", self.address)
                await asyncio.sleep(0.002)

    def _send_now(self, topic: str, payload: bytes) -> None:
        self._socket.send(topic.encode(), self._topic_flags)
        self._socket.send(payload, self._payload_flags)

    def _survey(self) -> None:
        """Read the subscriptions, which would pile up otherwise."""
        self._surveyed = time.monotonic()
        while self._socket.poll(0):
            self._subscriptions += self._socket.recv().startswith(b"\x01")

    def _start_guard(self) -> Any:
        if not self.clients:
            return None
        from zmq.auth.thread import ThreadAuthenticator

        guard = ThreadAuthenticator(self._context)
        guard.start()
        guard.configure_curve(location=self.clients)
        return guard

    def _stop_monitor(self) -> None:
        if self._monitor:
            self._socket.disable_monitor()
            self._monitor.close(linger=0)
            self._monitor = None

    def _release(self, linger: int) -> None:
        self._stop_monitor()
        self._socket.close(linger)
        if self._guard:
            self._guard.stop()
        self._context.term()
