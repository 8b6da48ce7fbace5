"""The MQTT sink: its settings, and its connection."""

import asyncio
import itertools
import logging
import os
import re
import socket
import ssl
import sys
import time
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar
from urllib.parse import quote

from pydantic import Field, PositiveInt

from heartwire.engine.backoff import Backoff
from heartwire.engine.contract import Sink
from heartwire.engine.errors import RunError
from heartwire.engine.messages import Block, Event, EventSpec, Spec
from heartwire.engine.parameters import Seconds, SecondsOrZero, Secret
from heartwire.engine.throttle import Throttle
from heartwire.formats.events import to_json
from heartwire.formats.wire import OWN
from heartwire.sinks.current import Current
from heartwire.sinks.mqtt.courier import IN_FLIGHT, Courier
from heartwire.sinks.mqtt.home_assistant import slug
from heartwire.sinks.mqtt.presence import Presence

if TYPE_CHECKING:
    from aiomqtt import Client

log = logging.getLogger(__name__)
_library_log = logging.getLogger(f"{__name__}.library")
_library_log.disabled = True  # it repeats each failure that is reported here

_KEEPALIVE = 20
_FAREWELL = 1.5
_REPLAY_PATIENCE = 30.0
_POLL = 0.01


class Mqtt(Sink):
    """Publishes events as JSON with QoS 1, and the current values for Home Assistant.

    Events wait out a broker's absence in an outbox on disk. A replay publishes under `replay/`, and leaves the current
    values alone.
    """

    accepts: ClassVar[tuple[type[Spec], ...]] = (EventSpec,)
    transport = True
    pace = 0.1

    host: str = "localhost"
    port: Annotated[int, Field(ge=1, le=65535)] | None = None
    """1883, or 8883 with TLS."""
    name: str | None = None
    """Of this hub, in topics and in Home Assistant. By default the computer's."""
    topic: str = "heartwire"
    """Topics begin with `TOPIC/NAME/`."""
    username: Secret = ""
    """Give it as `"${VARIABLE}"`."""
    password: Secret = ""
    """Give it as `"${VARIABLE}"`."""
    tls: bool = False
    ca_file: Path | None = None
    """To trust in place of the system's authorities. It turns TLS on."""
    cert_file: Path | None = None
    """This hub's certificate, if the broker asks for one. It turns TLS on."""
    key_file: Path | None = None
    discovery: bool = True
    discovery_prefix: str = "homeassistant"
    stale_after: Seconds = 20.0
    """A value this old turns unknown."""
    outbox: Path | None = None
    """By default a file in `~/.local/state/heartwire`."""
    outbox_size: PositiveInt = 500_000
    """In events, of about 250 bytes each. Beyond it the oldest are dropped."""
    grace: SecondsOrZero = 5.0
    """After an outage, how long to hold events back so that subscribers can return first."""
    replay_as_live: bool = False
    """Let a replay set the current values, as if it were happening now."""
    status_every: SecondsOrZero = 10.0
    """Between `status` events in a live run; 0 for none."""

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[\w.-]+|[0-9a-fA-F:]*:[0-9a-fA-F]*:[0-9a-fA-F:.]*", self.host):
            raise ValueError("host is a name or an address alone; the port and the credentials have their own settings")
        for name in ("topic", "discovery_prefix"):
            if not re.fullmatch(r"[^+#$/\0][^+#\0]*", getattr(self, name)):
                raise ValueError(f"{name} must not be empty, begin with $ or /, or hold + or #")
        if self.password and not self.username:
            raise ValueError("a password needs a username")
        self._tls = self._tls_context() if self.tls or self.ca_file or self.cert_file else None
        self._port = self.port or (8883 if self._tls else 1883)
        self._name = self.name or socket.gethostname().partition(".")[0]

    async def open(self, inputs: Mapping[str, Spec], live: bool) -> None:
        self._live, self._run, self._numbers = live, uuid.uuid4().hex[:16], itertools.count(1)
        self._root = f"{self.topic.rstrip('/')}/{_level(self._name)}"
        self._presence: Presence | None = None
        if live or self.replay_as_live:
            current = Current(inputs, self.stale_after, live and not self.replay_as_live)
            self._presence = Presence(self._name, self._root, self.discovery_prefix * self.discovery, current)
        else:
            self._root += "/replay"
        self._courier = Courier(self._outbox(), self.outbox_size) if live else Courier(None, sys.maxsize)
        self._connected, self._outage = False, ""
        self._leaving = asyncio.Event()
        self._link = asyncio.create_task(self._stay_connected())

    async def ready(self) -> None:
        while not (self._live or self._connected):
            if self._outage:
                raise RunError(f"{self._outage}; start the broker, or replace the sinks with --out FILE")
            await asyncio.sleep(_POLL)

    async def write(self, messages: Sequence[Block | Event]) -> None:
        rows = []
        for event in messages:
            assert isinstance(event, Event)
            if self._presence:
                self._presence.update(event)
            if event.type not in ("progress", "status"):
                topic = f"{self._root}/events/{_level(event.get('input', OWN))}/{_level(event.type)}"
                rows.append((topic, to_json({**event, "id": f"{self._run}-{next(self._numbers)}"})))
        if rows:
            await self._courier.add(rows)
        if not self._live:
            await self._wait_for_delivery()

    async def close(self, complete: bool) -> None:
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(_FAREWELL):
                    while self._connected and self._courier.spool.waiting():
                        await asyncio.sleep(_POLL)
            self._leaving.set()
            await asyncio.wait([self._link], timeout=_FAREWELL * self._connected)
            self._link.cancel()
        finally:
            await self._courier.close()
        if self._live and (waiting := self._courier.spool.waiting()):
            log.info("%d events wait in %s for the next run", waiting, self._courier.spool.path)

    def status(self) -> Mapping[str, Any]:
        spool = self._courier.spool
        failure = self._outage or spool.failure
        return {"connected": self._connected, "outbox": spool.waiting(), "dropped": spool.dropped, "failure": failure}

    async def _wait_for_delivery(self) -> None:
        deadline = time.monotonic() + _REPLAY_PATIENCE
        while self._courier.spool.waiting():
            deadline = time.monotonic() + _REPLAY_PATIENCE if self._connected else deadline
            if time.monotonic() > deadline:
                raise RunError(self._outage)
            await asyncio.sleep(_POLL)

    async def _stay_connected(self) -> None:
        backoff, where = Backoff(longest=10), f"the MQTT broker at {self.host}:{self._port}"
        throttle, said, brief, since = Throttle(), True, 0, 0.0
        while not self._leaving.is_set():
            try:
                async with self._client() as client:  # a new one each time: an old one would resend on its own
                    if said:
                        log.info("connected to %s", where)
                    said, since = False, time.monotonic()
                    grace, self._connected, self._outage = self.grace * bool(self._outage), True, ""
                    await self._serve(client, grace)
            except Exception as error:
                while isinstance(error, ExceptionGroup):
                    error = error.exceptions[0]
                brief = brief + 1 if self._connected and time.monotonic() < since + _KEEPALIVE else 0
                outage = f"lost {where}" if self._connected else f"cannot connect to {where}: {error}"
                outage += f' again at once; if another hub is named "{self._name}", rename one' * (brief > 2)
                if outage != self._outage and self._live and throttle.allows(outage):
                    said = True
                    log.error("%s; events wait in the outbox", outage)
                self._connected, self._outage = False, outage
                await asyncio.sleep(backoff.failed(time.monotonic()))

    async def _serve(self, client: "Client", grace: float) -> None:
        async with asyncio.TaskGroup() as group:
            jobs = [self._listen(client), self._courier.deliver(client, grace)]
            jobs += [self._presence.keep_up(client)] if self._presence else []
            tasks = [group.create_task(job) for job in jobs]
            await self._leaving.wait()
            for task in tasks:
                task.cancel()
        if self._presence:
            await self._presence.leave(client)

    async def _listen(self, client: "Client") -> None:
        """This is also what notices a lost connection while there is nothing to send."""
        async for message in client.messages:
            if message.payload == b"online" and self._presence:  # Home Assistant has started
                self._presence.announce_again()

    def _client(self) -> "Client":
        from aiomqtt import Client, Will

        return Client(
            self.host,
            self._port,
            username=self.username or None,
            password=self.password or None,
            identifier=f"heartwire-{slug(self._name) if self._live else self._run}",
            will=Will(self._presence.availability, "offline", 1, True) if self._presence else None,
            keepalive=_KEEPALIVE,
            tls_context=self._tls,
            max_queued_incoming_messages=10,
            max_inflight_messages=2 * IN_FLIGHT,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_library_log,
        )

    def _tls_context(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
            if self.cert_file:
                context.load_cert_chain(self.cert_file, self.key_file, password="")
        except OSError as error:
            files = ", ".join(str(file) for file in (self.ca_file, self.cert_file, self.key_file) if file)
            raise ValueError(f"cannot load {files}: {error.strerror or error}; they must be unencrypted PEM") from error
        return context

    def _outbox(self) -> Path:
        state = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state")
        return self.outbox or state / "heartwire" / f"outbox-{slug(self._name)}.sqlite"


def _level(name: str) -> str:
    """A name as one level of a topic, with whatever MQTT gives a meaning to percent-encoded."""
    return "".join(
        quote(letter, safe="") if letter in "/+#%" or not letter.isprintable() else letter for letter in name
    )
