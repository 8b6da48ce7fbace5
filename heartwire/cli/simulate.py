"""heartwire simulate"""

import os
import time
from collections.abc import AsyncGenerator, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import click

from heartwire.cli.options import POSITIVE
from heartwire.cli.terminal import say
from heartwire.engine.errors import InputError


@click.command()
@click.argument("link", type=Path)
@click.option("--device", type=click.Choice(["chair", "stethoscope"]), default="chair", show_default=True)
@click.option("--bpm", type=click.FloatRange(20, 240), default=70, show_default=True)
@click.option("--away", type=(float, float), multiple=True, metavar="START END", help="Seconds when nobody is there.")
@click.option("--duration", type=POSITIVE, metavar="SECONDS", help="[default: until Ctrl-C]")
@click.option("--speed", type=POSITIVE, default=1, metavar="X", help="Times real time.")
def simulate(link: Path, device: str, away: list[tuple[float, float]], **person: float | None) -> None:
    """Play a simulated device on a pseudo-terminal, for trying a live graph.

    LINK is the name to give its serial port. The chair speaks TinyOS 2.x, as home-hub and lab-rig expect, and the
    stethoscope sends PCM16 at 8 kHz.
    """
    import asyncio

    from heartwire.sources.simulator import hardware

    with _terminal_at(link) as terminal:
        say(f"a simulated {device} is on {link}; Ctrl-C unplugs it")
        asyncio.run(_send(getattr(hardware, device)(**person, empty=list(map(list, away))), terminal))
        time.sleep(0.5)  # for the reader to take the last bytes


async def _send(device: AsyncGenerator[bytes, None], terminal: int) -> None:
    async for data in device:
        with suppress(BlockingIOError):  # as on a real line, what nobody reads is lost
            os.write(terminal, data)


@contextmanager
def _terminal_at(link: Path) -> Iterator[int]:
    if not hasattr(os, "openpty"):
        raise InputError("this system has no pseudo-terminals; use a simulator source with live = true")
    import tty

    ours, theirs = os.openpty()
    try:
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        name = Path(os.ttyname(theirs))
        if link.is_symlink() and (not link.exists() or link.resolve() == name):  # left by one that was killed
            link.unlink()
        try:
            link.symlink_to(name)
        except OSError as error:
            raise InputError(f"cannot make {link}: {error.strerror}; choose another name") from error
        try:
            yield ours
        finally:
            link.unlink(missing_ok=True)
    finally:
        os.close(ours)
        os.close(theirs)
