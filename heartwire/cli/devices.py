"""heartwire devices"""

import json
from pathlib import Path

import click

from heartwire.cli.tables import print_table
from heartwire.cli.terminal import say
from heartwire.engine.errors import DeviceError


@click.command()
@click.option("--scan", type=click.FloatRange(0, 600), default=5, metavar="SECONDS", help="For BLE; 0 for no scan.")
@click.option("--json", "as_json", is_flag=True, help="For scripts.")
def devices(scan: float, as_json: bool) -> None:
    """List serial ports and BLE devices in range."""
    found = [*_serial_ports(), *(_ble_devices(scan) if scan else ())]
    if as_json:
        print(json.dumps([dict(zip(("kind", "address", "name", "details"), row, strict=True)) for row in found]))
    elif found:
        print_table(["KIND", "ADDRESS", "NAME", "DETAILS"], found)
    else:
        say("found no devices; `heartwire simulate` makes one to try")


def _serial_ports() -> list[list[str]]:
    from serial.tools.list_ports import comports

    lasting = {str(link.resolve()): str(link) for link in Path("/dev/serial/by-id").glob("*")}
    return [
        ["serial", lasting.get(port.device, port.device), port.description, port.hwid] for port in sorted(comports())
    ]


def _ble_devices(seconds: float) -> list[list[str]]:
    import asyncio

    from bleak import BleakScanner

    from heartwire.sources.devices.ble import bluetooth_errors

    try:
        with bluetooth_errors():
            heard = asyncio.run(BleakScanner.discover(seconds, return_adv=True)).values()
    except DeviceError as error:
        say(f"warning: no BLE scan: {error}")
        return []
    nearest_first = sorted(heard, key=lambda pair: -pair[1].rssi)
    return [
        ["ble", each.address, seen.local_name or each.name or "", f"{seen.rssi} dBm"] for each, seen in nearest_first
    ]
