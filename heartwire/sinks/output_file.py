"""A file that replaces nothing unasked, and gets its name only when it is complete."""

import itertools
import logging
import os
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from heartwire.engine.errors import InputError

log = logging.getLogger(__name__)


class OutputFile:
    """Written as NAME.partial and renamed."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path, self.overwrite = path, overwrite
        self.partial: Path | None = None
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file to write")
        if path.is_file() and not overwrite:
            raise InputError(f"{path} exists; choose another name, or add --overwrite to replace it")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            is_device = path.exists() and not path.is_file()
            self.stream: BinaryIO = path.open("wb") if is_device else self._open_partial()
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from error

    def _open_partial(self) -> BinaryIO:
        self.path = self.path.resolve()  # write through a link, not over it
        for attempt in itertools.count(1):  # an earlier one may hold all that is left of a failed run
            self.partial = self.path.with_name(f"{self.path.name}{f'.{attempt}' * (attempt > 1)}.partial")
            with suppress(FileExistsError):
                return self.partial.open("xb")
        raise AssertionError

    def commit(self) -> None:
        with self.stream:
            self.stream.flush()
            if self.partial:
                os.fsync(self.stream.fileno())
        self.publish()

    def publish(self) -> None:
        if self.partial:
            if self.path.exists() and not self.overwrite:
                raise InputError(f"{self.path} appeared during the run; the output is in {self.partial}")
            self.partial.replace(self.path)
            self.partial = None

    def abandon(self, keep: bool) -> None:
        """Does nothing after `commit`."""
        with suppress(OSError):  # the failure that led here is the one to report
            self.stream.close()
        if self.partial and keep:
            log.warning("the incomplete output is kept in %s", self.partial)
        elif self.partial:
            self.partial.unlink(missing_ok=True)
