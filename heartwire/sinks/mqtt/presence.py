"""What the broker is told of the present: availability, the state, the status, and Home Assistant's discovery."""

import asyncio
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from heartwire.engine.clock import iso
from heartwire.engine.messages import Event
from heartwire.formats.events import to_json
from heartwire.sinks.current import Current
from heartwire.sinks.mqtt import home_assistant

if TYPE_CHECKING:
    from aiomqtt import Client


class Presence:
    """The state and the status are sent with QoS 0 and never retained, so that no broker can serve an old one."""

    def __init__(self, name: str, root: str, discovery_prefix: str | None, current: Current) -> None:
        self.name, self.root, self.prefix, self.current = name, root, discovery_prefix, current
        self.availability = f"{root}/availability"
        self._status: Event | None = None
        self._announced: dict[str, Any] | None = None
        self._changed = asyncio.Event()

    def update(self, event: Event) -> None:
        self.current.update(event)
        self._status = event if event.type == "status" else self._status
        self._changed.set()

    def announce_again(self) -> None:
        self._announced = None
        self._changed.set()

    async def keep_up(self, client: "Client") -> None:
        """For as long as the connection lasts."""
        self._status = self._announced = None
        if self.prefix:
            await client.subscribe(f"{self.prefix}/status")
        await client.publish(self.availability, "online", qos=1, retain=True)
        shown, due = None, 0.0
        while True:
            self._changed.clear()
            state = home_assistant.state(self.current)
            if self.prefix and (self._announced is None or self._announced.keys() != state.keys()):
                self._announced, due = state, 0.0
                config = home_assistant.discovery(self.name, self.root, self.current)
                topic = f"{self.prefix}/device/heartwire_{home_assistant.slug(self.name)}/config"
                await client.publish(topic, to_json(config), qos=1, retain=True)
                continue
            if state != shown or time.monotonic() > due:
                shown, due = state, time.monotonic() + home_assistant.REFRESH
                await self._show(client, state)
            if status := self._status:
                self._status = None
                await client.publish(f"{self.root}/status", to_json(status))
            with suppress(TimeoutError):
                async with asyncio.timeout(1):
                    await self._changed.wait()

    async def leave(self, client: "Client") -> None:
        """The broker sends no last will after an orderly goodbye."""
        await self._show(client, dict.fromkeys(home_assistant.state(self.current)))
        await client.publish(self.availability, "offline", qos=1, retain=True)

    async def _show(self, client: "Client", state: dict[str, Any]) -> None:
        """With the time, since a broker that was frozen delivers it late."""
        await client.publish(f"{self.root}/state", to_json({**state, "time": iso(time.time())}))
