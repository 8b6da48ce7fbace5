"""Replaying arrays, for the Python API."""

from typing import Any

from heartwire.formats.recordings.arrays import in_memory
from heartwire.formats.recordings.recording import Recording
from heartwire.sources.playback import Playback


class Arrays(Playback):
    data: Any
    """One channel, frames by channels, or channels by name."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._recording = in_memory(self.data)

    def recording(self) -> Recording:
        return self._recording
