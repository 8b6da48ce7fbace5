"""Where the dashboard listens."""

import errno
import os
import re
import socket
from contextlib import suppress

from heartwire.engine.errors import InputError

LOOPBACK, USUAL_PORT = "127.0.0.1", 8750


def parse_address(address: str | int | None) -> tuple[str, int | None]:
    if address is None:
        return LOOPBACK, None
    found = re.fullmatch(r"(?:([\w.-]+|\[[0-9a-fA-F:.]+\]):)?([0-9]{1,5})", str(address))
    if not found or int(found[2]) > 65535:
        # Not quoted, since a pasted link holds the token.
        raise ValueError('write address (HEARTWIRE_VIEW_ADDRESS) as a port, "8750", or with a host, "127.0.0.1:8750"')
    host = found[1] or LOOPBACK
    return LOOPBACK if host == "localhost" else host.strip("[]"), int(found[2])


def listen(host: str, port: int | None) -> socket.socket:
    """A port that was asked for is that one or none, since others have been told of it."""
    if port is None:
        with suppress(OSError):
            return socket.create_server((host, USUAL_PORT))
    try:
        return socket.create_server((host, port or 0), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        reason = os.strerror(error.errno or 0) if error.errno in errno.errorcode else "no such host"
        raise InputError(
            f"cannot serve the live view on {_joined(host, port or 0)}: {reason}; "
            "set another address (HEARTWIRE_VIEW_ADDRESS), or 0 for any free port"
        ) from error


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://{_joined(socket.gethostname() if host in ('0.0.0.0', '::') else host, port)}/"


def _joined(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
