"""MQTT brokers on loopback, and a subscriber."""

import json
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.helpers import wait_until
from tests.rigs.run import free_port

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
_AMQTT = """
import asyncio, sys
from amqtt.broker import Broker

async def main():
    listeners = {"default": {"type": "tcp", "bind": f"127.0.0.1:{sys.argv[1]}"}}
    plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    await Broker({"listeners": listeners, "plugins": plugins}).start()
    await asyncio.Event().wait()

asyncio.run(main())
"""


class Broker:
    """amqtt, or mosquitto if it is given lines of configuration."""

    def __init__(self, *configuration):
        self.port, self.process = free_port(), None
        self.command = [sys.executable, "-c", _AMQTT, str(self.port)]
        if configuration:
            file = Path(f"mosquitto-{self.port}.conf")
            stays_root = ["user root"] if os.geteuid() == 0 else []  # or it could not read the test's files
            lines = [*stays_root, "max_queued_messages 0", f"listener {self.port} 127.0.0.1", *configuration]
            file.write_text("\n".join(lines) + "\n")
            self.command = [MOSQUITTO, "-c", str(file)]

    def start(self):
        self.process = subprocess.Popen(self.command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        wait_until(self._answers)
        return self

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def _answers(self):
        assert self.process.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Listener:
    """Subscribes to everything, and comes back by itself after an outage."""

    def __init__(self, port, prepare=lambda client: None):
        self.messages, self.subscribed = [], False
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.on_connect = lambda client, *_: client.subscribe("#", 1)
        self.client.on_subscribe = lambda *_: setattr(self, "subscribed", True)
        self.client.on_message = lambda _, __, message: self.messages.append(message)
        self.client.reconnect_delay_set(0.1, 0.1)
        prepare(self.client)
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        wait_until(lambda: self.subscribed)

    def texts(self, part):
        return [message.payload.decode() for message in self.messages[:] if part in message.topic]

    def values(self, part):
        return list(map(json.loads, self.texts(part)))

    def events(self, part="/events/"):
        """In order of arrival, without repeats."""
        return list({event["id"]: event for event in self.values(part)}.values())

    def state(self):
        return {key: value for key, value in (self.values("/state") or [{}])[-1].items() if key != "time"}

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()
        self.client._reset_sockets()
