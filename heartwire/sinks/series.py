"""A series of numbered files, of which only the newest is written to."""

import itertools
import logging
import math
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pydantic import PositiveFloat

from heartwire.engine.contract import Sink
from heartwire.engine.errors import InputError
from heartwire.engine.messages import Block, Event
from heartwire.engine.parameters import Seconds

log = logging.getLogger(__name__)

_FILES_IN_CAP = 10


class Rotating(Sink):
    rotate_every: Seconds | None = None
    """Start a new file after this much of the stream."""
    rotate_mb: PositiveFloat | None = None
    """Start a new file at this size."""
    keep_mb: PositiveFloat | None = None
    """In a live run, delete the oldest of the files to stay under this size in all."""


class Series:
    """Named PREFIX000001_TIME.SUFFIX. The number sets their order, since a hub's clock may be wrong at boot."""

    def __init__(
        self,
        stem: tuple[Path, str, str],
        limits: Rotating,
        live: bool,
        begin: Callable[[BinaryIO], object],
        finish: Callable[[], object] = lambda: None,
    ) -> None:
        self.folder, self.prefix, self.suffix = stem
        self.begin, self.finish = begin, finish
        self.every = limits.rotate_every or math.inf
        self.cap = 1e6 * (limits.keep_mb or math.inf) if live else math.inf
        self.size = min(1e6 * (limits.rotate_mb or math.inf), self.cap / _FILES_IN_CAP)
        self._file: BinaryIO | None = None
        self._path, self._due, self._sound, self._number = Path(), 0.0, 0, 0
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            if not os.access(self.folder, os.W_OK):
                raise InputError(f"cannot write in {self.folder}: permission denied, or a read-only disk")
        except (PermissionError, FileExistsError, NotADirectoryError) as error:
            raise InputError(f"cannot write in {self.folder}: {error.strerror}") from error
        except OSError as error:  # a full disk must not keep a hub from starting
            log.warning("cannot make %s yet: %s", self.folder, error.strerror)

    def periods(self, messages: Iterable[Block | Event]) -> Iterator[list[Block | Event]]:
        """A replay hands over many periods at once."""
        return (list(each) for _, each in itertools.groupby(messages, lambda each: each.t // self.every))

    @contextmanager
    def appending(self, t: float) -> Iterator[BinaryIO]:
        """For data up to stream time `t`. If writing fails, the file ends where it last was whole."""
        if self._file and (t >= self._due or self._sound >= self.size or not self._path.exists()):
            self.close()
        try:
            file = self._file or self._open(t)
            yield file
            file.flush()
            self._sound = file.tell()
        except OSError:
            self._abandon()
            raise

    def close(self) -> None:
        if file := self._file:
            try:
                self.finish()
                file.flush()
                os.fsync(file.fileno())
                self._sound = file.tell()
            finally:
                self._abandon()

    def _open(self, t: float) -> BinaryIO:
        self.folder.mkdir(parents=True, exist_ok=True)
        pattern = re.compile(rf"{re.escape(self.prefix)}(\d{{6,}})_\d{{8}}T\d{{6}}Z{re.escape(self.suffix)}")
        files = sorted(
            (int(found[1]), path) for path in self.folder.iterdir() if (found := pattern.fullmatch(path.name))
        )
        self._number = max(files[-1][0] if files else 0, self._number) + 1
        if self.cap < math.inf:
            self._make_room([path for _, path in files])
        stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
        self._path = self.folder / f"{self.prefix}{self._number:06d}_{stamp}{self.suffix}"
        self._file, self._due, self._sound = self._path.open("xb"), (t // self.every + 1) * self.every, 0
        self.begin(self._file)
        return self._file

    def _make_room(self, files: list[Path]) -> None:
        total = 1.5 * self.size  # the new file, with its last write and its index
        for path in reversed(files):
            total += path.stat().st_size
            if total > self.cap:
                path.unlink()

    def _abandon(self) -> None:
        file, self._file = self._file, None
        if file:
            with suppress(OSError):
                file.close()
            with suppress(OSError):
                if self._sound:
                    os.truncate(self._path, self._sound)
                else:
                    self._path.unlink()
                    self._number -= 1
