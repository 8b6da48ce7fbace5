"""Where a recording's bytes come from: a file, a file that is still growing, or a pipe."""

import atexit
import gzip
import os
import queue
import tempfile
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TypeAlias

from heartwire.engine.errors import InputError

CHUNK = 1 << 20
GZIP = b"\x1f\x8b\x08"
_PAUSE = 0.05

Enough: TypeAlias = Callable[[bytes, float], bool]
"""Given what has come of a stream, and for how many seconds it has been coming."""


class File:
    rereadable = True

    def __init__(self, path: Path, follow: bool = False) -> None:
        self.path, self.label, self.follow = path, str(path), follow
        with self._reading(), path.open("rb") as file:
            self.packed = file.read(len(GZIP)) == GZIP
            self.size = None if self.packed or follow else os.fstat(file.fileno()).st_size

    def head(self, enough: Enough) -> tuple[bytes, bool]:
        """Up to about CHUNK bytes from the start, and whether they are all that there is."""
        return _gather(self.chunks(), bytearray(), enough)

    def chunks(self) -> Iterator[bytes]:
        """An empty one says that nothing more has come yet."""
        with self._reading(), gzip.open(self.path) if self.packed else self.path.open("rb") as file:
            while (data := file.read(CHUNK)) or self.follow:
                if not data:
                    now = self.path.stat()
                    if now.st_size < file.tell() or not os.path.samestat(now, os.fstat(file.fileno())):
                        raise InputError(f"{self.path} was shortened or replaced while it was followed; start again")
                    time.sleep(_PAUSE)
                yield data

    def stored(self) -> Path:
        """For a library that needs a file to seek in."""
        return _spooled(self.chunks()) if self.packed else self.path

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"cannot read {self.path}: {getattr(error, 'strerror', None) or error}") from error


class Pipe:
    """Its head is kept, so that it can be opened any number of times, and read once."""

    rereadable, size = False, None

    def __init__(self, path: Path | None) -> None:
        self.path, self.label = path or Path(), str(path or "standard input")
        self._head, self._spent = bytearray(), False
        self._stored: Path | None = None
        self._queue: queue.Queue[bytes | OSError | None] = queue.Queue(16)
        self._ended = False
        threading.Thread(target=self._pump, args=[path], name="heartwire pipe", daemon=True).start()

    def head(self, enough: Enough) -> tuple[bytes, bool]:
        return _gather(self._rest(), self._head, enough)

    def chunks(self) -> Iterator[bytes]:
        if self._spent:
            raise InputError(f"{self.label} can be read only once; save it to a file")
        self._spent = True
        yield bytes(self._head)
        yield from self._rest()

    def stored(self) -> Path:
        self._stored = self._stored or _spooled(self.chunks())
        return self._stored

    def _rest(self) -> Iterator[bytes]:
        while not self._ended:
            try:
                items = [self._queue.get(timeout=_PAUSE), *(self._queue.get() for _ in range(self._queue.qsize()))]
            except queue.Empty:
                items = []
            self._ended = None in items
            for error in (item for item in items if isinstance(item, OSError)):
                raise InputError(f"cannot read {self.label}: {error.strerror}")
            yield b"".join(item for item in items if isinstance(item, bytes))

    def _pump(self, path: Path | None) -> None:
        try:
            with open(path or 0, "rb", buffering=0, closefd=bool(path)) as file:
                while data := file.read(CHUNK // 16):
                    self._queue.put(data)
        except OSError as error:
            self._queue.put(error)
        self._queue.put(None)


Input: TypeAlias = File | Pipe
_pipe = cache(Pipe)


def open_input(path: Path, follow: bool) -> Input:
    if path.name == "-" and not path.exists():
        if os.isatty(0):
            raise InputError("standard input is a terminal; pipe a recording in, or name a file")
        return _pipe(None)
    if path.is_dir():
        raise InputError(f"{path} is a folder with no .mcap file; `heartwire batch` replays folders")
    if path.is_fifo():
        return _pipe(path)
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is neither a file nor a pipe; for a serial port, use the source `serial`")
    return File(path, follow)


def _gather(chunks: Iterator[bytes], head: bytearray, enough: Enough) -> tuple[bytes, bool]:
    began = time.monotonic()
    while len(head) < CHUNK:
        if (data := next(chunks, None)) is None:
            return bytes(head), True
        began = began if head else time.monotonic()
        head += data
        if enough(bytes(head), time.monotonic() - began):
            break
    return bytes(head), False


def _spooled(chunks: Iterator[bytes]) -> Path:
    try:
        with tempfile.NamedTemporaryFile(prefix="heartwire-", delete=False) as file:
            atexit.register((path := Path(file.name)).unlink, missing_ok=True)
            file.writelines(chunks)
    except OSError as error:
        raise InputError(f"cannot keep a copy in {tempfile.gettempdir()}: {error.strerror}; name a file") from error
    return path
