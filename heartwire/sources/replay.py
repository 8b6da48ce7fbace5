"""Replaying a file."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path

from heartwire.engine.errors import InputError
from heartwire.engine.messages import Samples, Spec
from heartwire.formats.recording import Recording, open_recording
from heartwire.sources.playback import Contents, Playback

ASSUMED_RATE = 48000.0
"""For checking a graph before there is a recording."""


class Replay(Playback):
    """Streams a WAV or FLAC file."""

    path: Path | None = None
    """Without one, the graph needs a recording on the command line."""

    @cached_property
    def _recording(self) -> Recording:
        if self.path is None:
            raise InputError("this graph needs a recording: heartwire run GRAPH RECORDING")
        return open_recording(self.path)

    def ports(self) -> Mapping[str, Spec]:
        return super().ports() if self.path else self.specs(self.rate or ASSUMED_RATE)

    def contents(self) -> Contents:
        recording = self._recording
        return Contents(str(self.path), [""] * recording.channels, recording.rate, recording.frames)

    def blocks(self) -> Iterator[Samples]:
        return self._recording.blocks()
