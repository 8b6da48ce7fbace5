"""A stethoscope or microphone on Bluetooth Low Energy."""

import asyncio
from collections.abc import AsyncGenerator, Collection, Iterator, Mapping
from contextlib import aclosing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from heartwire.engine.blueprint import read_toml
from heartwire.engine.errors import DeviceError, unknown
from heartwire.engine.messages import Chunk, SignalSpec, Spec
from heartwire.engine.parameters import Hertz, build
from heartwire.formats.devices.notifications import Notifications, Profile
from heartwire.formats.devices.packets import from_hex
from heartwire.sources.devices.assembler import Assembler, Port
from heartwire.sources.devices.device import Device
from heartwire.sources.devices.inbox import Inbox

if TYPE_CHECKING:
    from bleak import BleakClient
    from bleak.backends.device import BLEDevice
    from bleak.backends.scanner import AdvertisementData

PROFILES = {path.stem: path for path in (Path(__file__).parents[2] / "profiles").glob("*.toml")}
SCAN = 10.0
_SETTING_UP, _LEAVING = 60.0, 3.0
"""The longest that each may take, since a call to the Bluetooth service can hang."""


class Ble(Device):
    """Sound from a BLE device, on the port `pcg`. It is looked for again whenever it is lost."""

    device: str
    """Its address or its name, as `heartwire devices` shows them."""
    profile: Path = Path("nordic-uart")
    """`nordic-uart`, `thingy52`, `omi`, or a `.toml` file of your own."""
    rate: Hertz | None = None
    """If it is not the profile's."""

    def __post_init__(self) -> None:
        file = self.profile if self.profile.suffix.lower() == ".toml" else PROFILES.get(self.profile.name)
        if not file:
            raise ValueError(f"{unknown('profile', self.profile.name, PROFILES)} (a file's name must end in .toml)")
        self._profile = build(Profile, read_toml(file, str(file), "profile"), str(file))
        self._rate = self.rate or self._profile.rate

    def ports(self) -> Mapping[str, Spec]:
        return {"pcg": SignalSpec(self._rate, channel="pcg")}

    async def read(self, ports: Collection[str]) -> AsyncGenerator[Chunk, None]:
        from bleak import BleakClient, BleakScanner

        with bluetooth_errors():
            async with asyncio.timeout(_SETTING_UP):
                found = await BleakScanner.find_device_by_filter(self._is_ours, SCAN)
        if not found:
            raise DeviceError(f'no BLE device "{self.device}" is in range; `heartwire devices` lists them')
        inbox = Inbox()
        client = BleakClient(found, lambda _: inbox.fail(DeviceError("the connection was lost")))
        try:
            with bluetooth_errors():
                async with asyncio.timeout(_SETTING_UP):
                    decoder = await self._subscribe(client, inbox)
            async with aclosing(self.stream(inbox, decoder, Assembler({"pcg": Port(0, self._rate)}))) as chunks:
                async for chunk in chunks:
                    yield chunk
        finally:
            with suppress(Exception):  # also after a drop, or bleak keeps a descriptor open
                await asyncio.wait_for(client.disconnect(), _LEAVING)

    def explain_noise(self, sample: bytes) -> str:
        hint = "the link's MTU is too small" if len(sample) < (self._profile.length or 0) else "check the profile"
        return f"notifications of {len(sample)} bytes do not fit the profile {self.profile.stem}; {hint}"

    def _is_ours(self, device: "BLEDevice", advertised: "AdvertisementData") -> bool:
        names = (device.address, device.name, advertised.local_name)
        return self.device.strip().casefold() in (name.strip().casefold() for name in names if name)

    async def _subscribe(self, client: "BleakClient", inbox: Inbox) -> Notifications:
        profile, codec = self._profile, str(self._profile.codec)
        await client.connect()
        if profile.codec_characteristic:
            code = int.from_bytes((await client.read_gatt_char(profile.codec_characteristic))[:1])
            if not (variant := profile.variant(code)):
                raise DeviceError(f"the device uses codec {code}; the profile knows only {profile.codecs}")
            codec, rate = variant
            if abs(rate / self._rate - 1) > 0.1:
                raise DeviceError(f"the device samples at {rate:g} Hz; set rate = {rate:g}")
        await client.start_notify(profile.characteristic, lambda _, data: inbox.put(bytes(data)))
        if profile.start_characteristic:
            await client.write_gatt_char(profile.start_characteristic, from_hex(profile.start, "start"))
        return Notifications(profile, codec)


@contextmanager
def bluetooth_errors() -> Iterator[None]:
    from bleak.exc import BleakCharacteristicNotFoundError, BleakError

    try:
        yield
    except BleakCharacteristicNotFoundError as error:
        raise DeviceError(f"the device lacks the characteristic {error.char_specifier}; check the profile") from error
    except TimeoutError as error:
        raise DeviceError("Bluetooth did not answer in time; if it stays so, try `bluetoothctl remove`") from error
    except (BleakError, OSError, EOFError) as error:
        raise DeviceError(f"Bluetooth failed: {error}; check that it is switched on and its service runs") from error
