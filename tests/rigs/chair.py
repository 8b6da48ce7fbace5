"""A serial device on a pseudo-terminal."""

import asyncio
import os
import threading
import time
import tty
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from heartwire.sources.simulator import hardware
from tests.helpers import wait_until


class Line:
    def __init__(self, link):
        self.link, self.ends = Path(link).absolute(), ()
        self._playing, self._player = threading.Event(), None

    def plug(self):
        self.ends = os.openpty()
        tty.setraw(self.ends[1])
        self.name = os.ttyname(self.ends[1])
        self.link.symlink_to(self.name)
        return self

    def unplug(self):
        self.pause()
        self.link.unlink(missing_ok=True)
        for end in self.ends:
            os.close(end)
        self.ends = ()

    def wait_for_reader(self, run):
        """Bytes sent before the port is open are lost."""

        def has_it_open():
            assert run.poll() is None, run.log()
            with suppress(FileNotFoundError):  # one was closed meanwhile
                return any(str(link.readlink()) == self.name for link in Path(f"/proc/{run.pid}/fd").iterdir())

        wait_until(has_it_open)
        time.sleep(0.1)  # opening ends with emptying the buffer

    def send(self, data):
        rest = memoryview(data)
        while rest:
            rest = rest[os.write(self.ends[0], rest) :]

    def play(self, pieces, every):
        """In the background."""

        def send():
            began = time.monotonic()
            for number, piece in enumerate(pieces):
                if not self._playing.is_set():
                    return
                self.send(piece)
                time.sleep(max(began + (number + 1) * every - time.monotonic(), 0))

        self._playing.set()
        self._player = threading.Thread(target=send, daemon=True)
        self._player.start()

    def pause(self):
        self._playing.clear()
        if self._player:
            self._player.join(1)


@cache
def chair_frames(duration, bpm=70):
    """About eleven for each second."""

    async def gather():
        return b"".join([data async for data in hardware.chair(duration=duration, bpm=bpm)])

    return [b"\x7e" + frame + b"\x7e" for frame in asyncio.run(gather()).split(b"\x7e") if frame]


def resources(run):
    process = psutil.Process(run.pid)
    return {"descriptors": process.num_fds(), "threads": process.num_threads(), "MB": process.memory_info().rss / 1e6}
