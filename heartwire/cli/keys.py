"""heartwire keys"""

import os
from pathlib import Path

import click

from heartwire.cli.terminal import say
from heartwire.engine.errors import InputError


@click.command()
@click.argument("name", type=Path)
def keys(name: Path) -> None:
    """Make a CURVE key pair for ZMQ.

    NAME.key is to hand out, and NAME.key_secret to keep.
    """
    from zmq.auth import create_certificates

    public, secret = Path(f"{name}.key"), Path(f"{name}.key_secret")
    if public.exists() or secret.exists():
        raise InputError(f"{name} has keys already; choose another name, or delete {public} and {secret}")
    try:
        name.parent.mkdir(parents=True, exist_ok=True)
        os.close(os.open(secret, os.O_CREAT | os.O_EXCL, 0o600))
        create_certificates(name.parent, name.name)
    except OSError as error:
        raise InputError(f"cannot write {secret}: {error.strerror}") from error
    say(f"wrote {public}, to hand out, and {secret}, to keep")
