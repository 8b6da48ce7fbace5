"""What the sinks that write bytes share."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

from heartwire.engine.contract import Sink
from heartwire.engine.messages import Block, Event, Spec
from heartwire.sinks.output_file import OutputFile
from heartwire.sinks.writing import Writer, to_stdout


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
        self._file = OutputFile(self.path, self.overwrite) if self.path else None
        self._live = live
        self._written = False
        self._writer = Writer()

    async def write(self, messages: Sequence[Block | Event]) -> None:
        self._written = True
        await self._writer.do(lambda: self._send(self.encode(messages)))

    async def close(self, complete: bool) -> None:
        try:
            await self._writer.do(lambda: self._finish(complete))
        finally:
            self._writer.end()

    def _finish(self, complete: bool) -> None:
        try:
            if complete:
                self._send(self.end(self._file.stream if self._file and self._file.stream.seekable() else None))
                if self._file:
                    self._file.commit()
        finally:
            if self._file:
                self._file.abandon(keep=self._written)

    def _send(self, pieces: Iterable[bytes]) -> None:
        put = self._file.stream.write if self._file else to_stdout
        header, self._header = self._header, b""
        for piece in itertools.chain([header], pieces):
            put(piece)
        if self._file:
            self._file.stream.flush()
            if self._live:  # it has no end to wait for
                self._file.publish()
