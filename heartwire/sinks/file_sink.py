"""What the sinks that write bytes share."""

import asyncio
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

from heartwire.engine.contract import Sink
from heartwire.engine.messages import Block, Event, Spec
from heartwire.sinks.output_file import OutputFile


class FileSink(Sink):
    path: Path | None = None
    """Without one, it writes to standard output."""
    overwrite: bool = False
    """Replace the file if it exists."""

    def begin(self, inputs: Mapping[str, Spec]) -> bytes:
        """Set up, and return the file's header."""
        return b""

    def encode(self, messages: Sequence[Block | Event]) -> Iterable[bytes]:
        raise NotImplementedError

    def end(self, file: BinaryIO | None) -> Iterable[bytes]:
        """Return what is still held. `file` is given if its header can be rewritten."""
        return ()

    async def open(self, inputs: Mapping[str, Spec], live: bool) -> None:
        self._header = self.begin(inputs)
        self._file = OutputFile(self.path, self.overwrite, in_place=live) if self.path else None
        self._written = False

    async def write(self, messages: Sequence[Block | Event]) -> None:
        self._written = True
        await asyncio.to_thread(self._send, self.encode(messages))

    async def close(self, complete: bool) -> None:
        try:
            if complete:
                self._send(self.end(self._file.stream if self._file and self._file.stream.seekable() else None))
                if self._file:
                    self._file.commit()
                    self._file = None
        finally:
            if self._file:
                self._file.abandon(keep=self._written)

    def _send(self, pieces: Iterable[bytes]) -> None:
        header, self._header = self._header, b""
        self._put(header)
        for piece in pieces:
            self._put(piece)
        (self._file.stream if self._file else sys.stdout).flush()

    def _put(self, data: bytes) -> None:
        if self._file:
            self._file.stream.write(data)
        else:
            sys.stdout.write(data.decode())  # as text, since a notebook or a progress bar may stand in for it
