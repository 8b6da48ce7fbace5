"""Enough of BlueZ on a private D-Bus for bleak's own Linux backend, with one device in range."""

import asyncio
import shutil
import subprocess
import threading
from pathlib import Path

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from tests.helpers import wait_until

DAEMON = shutil.which("dbus-daemon")
ADDRESS = "AA:BB:CC:DD:EE:FF"
_ADAPTER = "/org/bluez/hci0"
_DEVICE = f"{_ADAPTER}/dev_{ADDRESS.replace(':', '_')}"
_SERVICE = f"{_DEVICE}/service0010"
_CONFIGURATION = """<busconfig><listen>{}</listen><auth>EXTERNAL</auth>
<policy context="default"><allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy>
</busconfig>"""
_SIGNATURES = {bool: "b", str: "s", int: "n", list: "as", bytes: "ay"}


def _variants(properties):
    return {
        name: Variant("o" if str(value).startswith("/") else "q" if name == "MTU" else _SIGNATURES[type(value)], value)
        for name, value in properties.items()
    }


class BlueZ:
    """`characteristics` maps each UUID to its value. The first one notifies."""

    def __init__(self, name, characteristics):
        self.address = f"unix:path={Path('bus').absolute()}"
        self.in_range, self.subscriptions, self.written = True, 0, []
        device = {"Address": ADDRESS, "Name": name, "Alias": name, "Adapter": _ADAPTER, "UUIDs": [], "RSSI": -60}
        self._objects = {
            _ADAPTER: ("Adapter1", {"Address": "00:11:22:33:44:55", "Powered": True, "Roles": ["central"]}),
            _DEVICE: ("Device1", device | dict.fromkeys(("Connected", "ServicesResolved", "Paired"), False)),
            _SERVICE: ("GattService1", {"UUID": next(iter(characteristics)), "Device": _DEVICE, "Primary": True}),
        }
        for handle, (uuid, value) in enumerate(characteristics.items(), 0x11):
            about = {"UUID": uuid, "Service": _SERVICE, "Value": value, "MTU": 247}
            flags = {"Flags": ["read", "write", "notify"]}
            self._objects[f"{_SERVICE}/char{handle:04x}"] = "GattCharacteristic1", about | flags
        Path("bus.conf").write_text(_CONFIGURATION.format(self.address))
        self._daemon = subprocess.Popen([DAEMON, "--nofork", "--config-file=bus.conf"], stderr=subprocess.DEVNULL)
        wait_until(Path("bus").exists)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._do(self._appear())

    def notify(self, *values):
        for value in values:
            self._do(self._change(f"{_SERVICE}/char0011", Value=value))

    def drop(self):
        self._do(self._change(_DEVICE, Connected=False, ServicesResolved=False))

    def close(self):
        self._do(self._disappear())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
        self._daemon.kill()
        self._daemon.wait()

    def _do(self, job):
        asyncio.run_coroutine_threadsafe(job, self._loop).result(60)

    async def _appear(self):
        self._bus = await MessageBus(bus_address=self.address).connect()
        self._bus.add_message_handler(self._answer)
        await self._bus.request_name("org.bluez")
        self._advertising = asyncio.create_task(self._advertise())

    async def _disappear(self):
        self._advertising.cancel()
        self._bus.disconnect()
        await self._bus.wait_for_disconnect()

    async def _advertise(self):
        while True:
            await asyncio.sleep(0.05)
            if self.in_range and not self._objects[_DEVICE][1]["Connected"]:
                await self._change(_DEVICE, RSSI=-60)

    async def _change(self, path, **changes):
        await self._announce(path, changes)

    def _announce(self, path, changes):
        interface, properties = self._objects[path]
        properties.update(changes)
        body = [f"org.bluez.{interface}", _variants(changes), []]
        signal = Message.new_signal(path, "org.freedesktop.DBus.Properties", "PropertiesChanged", "sa{sv}as", body)
        return self._bus.send(signal)

    def _answer(self, call):
        if call.message_type != MessageType.METHOD_CALL:
            return None
        if call.member == "GetManagedObjects":
            tree = {path: {f"org.bluez.{kind}": _variants(values)} for path, (kind, values) in self._objects.items()}
            return Message.new_method_return(call, "a{oa{sa{sv}}}", [tree])
        if call.member == "ReadValue":
            return Message.new_method_return(call, "ay", [self._objects[call.path][1]["Value"]])
        if call.member in ("Connect", "Disconnect"):
            self._announce(_DEVICE, dict.fromkeys(("Connected", "ServicesResolved"), call.member == "Connect"))
        elif call.member == "WriteValue":
            self.written.append((self._objects[call.path][1]["UUID"], bytes(call.body[0])))
        elif call.member == "StartNotify":
            self._loop.call_soon(setattr, self, "subscriptions", self.subscriptions + 1)
        return Message.new_method_return(call)
