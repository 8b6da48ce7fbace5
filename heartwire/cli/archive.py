"""Finding the recordings in folders."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from heartwire.cli.terminal import say
from heartwire.engine.errors import InputError
from heartwire.formats.recordings import open_recording
from heartwire.formats.recordings.recording import Hints

_SOUNDS = (".wav", ".flac", ".ogg", ".opus", ".mp3", ".aif", ".aiff", ".au", ".caf")
_RECORDINGS = (*_SOUNDS, ".acq", ".edf", ".bdf", ".mcap", ".pcm", ".raw")
_TABLES = (".csv", ".tsv", ".txt", ".gz", ".mat", ".npy", ".hea")
"""Files of these kinds may as well be notes, lists or labels."""
_PART = re.compile(r"\d+_\d{8}T\d{6}Z?\.mcap")
_SLOWEST_TABLE = 20.0
_MOST_REASONS = 3


def find_recordings(inputs: Iterable[Path], hints: Hints, apart_from: Path) -> list[Path]:
    found: dict[Path, Path] = {}
    for given in inputs:
        if not given.exists():
            raise InputError(f"{given} does not exist")
        paths = search(given, hints, apart_from) if given.is_dir() else [given]
        if not paths:
            raise InputError(f"{given} holds no recordings ({', '.join(_RECORDINGS + _TABLES)})")
        for path in paths:
            found.setdefault(path.parent.resolve() / path.name, path)
    return list(found.values())


def search(folder: Path, hints: Hints, apart_from: Path | None = None, quiet: bool = False) -> list[Path]:
    files = sorted(_files_under(folder, ()))
    files = [
        path
        for path in files
        if not (apart_from and path.name == apart_from.name and path.resolve() == apart_from.resolve())
    ]
    # The recorder's files follow on from each other, so their folder is one recording.
    sure = {path.parent if _PART.fullmatch(path.name) else path for path in files if path.suffix.lower() in _RECORDINGS}
    stems = {path.parent / path.stem for path in sure}
    headers = {path.with_suffix("") for path in files if path.suffix == ".hea"}
    tables = [
        path
        for path in files
        if path.suffix.lower() in _TABLES
        and path.with_suffix("") not in {".hea": stems, ".mat": headers}.get(path.suffix, ())  # one record, two files
    ]
    doubts = {path: doubt for path in tables if (doubt := _doubt(path, hints))}
    if doubts and not quiet:
        more = f"; and {len(doubts) - _MOST_REASONS} more" * (len(doubts) > _MOST_REASONS)
        say(f"warning: leaving out what cannot be replayed: {'. '.join(list(doubts.values())[:_MOST_REASONS])}{more}")
    return sorted([*sure, *(path for path in tables if path not in doubts)])


def is_hidden(path: Path) -> bool:
    return path.name.startswith((".", "__MACOSX"))


def _files_under(folder: Path, above: tuple[Path, ...]) -> Iterator[Path]:
    """Through links too, unless one leads back up. What is hidden is left out."""
    try:
        paths = [] if folder.resolve() in above else list(folder.iterdir())
    except OSError as error:
        say(f"warning: cannot search {folder}: {error.strerror}")
        return
    for path in paths:
        if not is_hidden(path):
            yield from _files_under(path, (*above, folder.resolve())) if path.is_dir() else [path]


def _doubt(path: Path, hints: Hints) -> str | None:
    try:
        recording = open_recording(path, hints)
    except InputError as error:
        return str(error)
    if not (rate := hints.rate or recording.stated_rate()):
        return f"{path} {recording.no_rate}"
    return f"{path} has only {rate:.3g} rows a second" if rate < _SLOWEST_TABLE else None
