"""ZMQ addresses and CURVE key files."""

import ipaddress
import re
import socket
from pathlib import Path


def check_address(address: str, secured: bool, way_out: str) -> None:
    """Heart signals are health data: they leave this computer only encrypted, or when told to."""
    if address.startswith("ipc://"):
        return
    found = re.fullmatch(r"tcp://(.+):(\d{1,5})", address)
    if not found or not 0 < int(found[2]) < 65536:
        raise ValueError(f'address = "{address}": write it as "tcp://127.0.0.1:5556" or "ipc:///some/path"')
    if not secured and not is_loopback(found[1]):
        raise ValueError(f"{address} reaches beyond this computer; give {way_out}, or insecure = true for clear text")


def is_served(address: str) -> bool:
    """Whether something listens on an ipc address."""
    if not address.startswith("ipc://") or not Path(address.removeprefix("ipc://")).is_socket():
        return False
    with socket.socket(socket.AF_UNIX) as probe:
        probe.settimeout(1)
        return probe.connect_ex(address.removeprefix("ipc://")) == 0


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def read_keys(file: Path, secret: bool) -> tuple[bytes, bytes]:
    """The public key, and the secret one if it is asked for."""
    try:
        keys = dict(re.findall(rb'(public|secret)-key\s*=\s*"(.{40})"', file.read_bytes()))
    except OSError as error:
        raise ValueError(f"cannot read {file}: {error.strerror}") from error
    if b"public" not in keys or (secret and b"secret" not in keys):
        kind = "NAME.key_secret" if secret else "NAME.key"
        raise ValueError(f"{file} lacks the key; give the file {kind} that `heartwire keys NAME` makes")
    return keys[b"public"], keys.get(b"secret", b"")
