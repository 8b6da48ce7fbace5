"""The folder of a batch: which recording owns which output, and how each went. It is what lets a batch resume."""

import itertools
import json
import os
import shutil
import sqlite3
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from heartwire.cli.batching.job import Outcome
from heartwire.engine.errors import InputError

VERSION = 1
_LONGEST_NAME = 200
_SAMPLES, _SAMPLE_BYTES = 8, 1 << 14


@dataclass
class Entry:
    output: str
    recording: str
    """Its full path."""
    state: str = "pending"
    """Or `done`, or `failed`."""
    job: str = ""
    stamp: list[int] = field(default_factory=list)
    """That of the recording when it was last replayed."""
    messages: list[str] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)

    def begin(self, job: str, stamp: list[int]) -> None:
        self.state, self.job, self.stamp = "pending", job, stamp
        self.messages, self.figures = [], {}


def stamp_of(recording: Path) -> list[int]:
    """The size, a checksum, and the time. The checksum is of samples, since reading an archive twice takes too long."""
    size = checksum = time = 0
    try:
        for path in sorted(recording.glob("*.mcap")) if recording.is_dir() else [recording]:
            stat = path.stat()
            size, time = size + stat.st_size, max(time, int(stat.st_mtime))
            if stat.st_size:
                with path.open("rb") as file:
                    for start in range(0, stat.st_size, max(stat.st_size // _SAMPLES, _SAMPLE_BYTES)):
                        file.seek(start)
                        checksum = zlib.crc32(file.read(_SAMPLE_BYTES), checksum)
    except OSError:
        return []  # replaying it will say why
    return [size, checksum, time]


class Ledger:
    def __init__(self, folder: Path) -> None:
        self.folder, self._work, file = folder, folder / ".heartwire-work", folder / ".heartwire-batch"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._database = _locked(file)
            shutil.rmtree(self._work, ignore_errors=True)
            self._work.mkdir()
        except OSError as error:
            raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from error
        rows = self._database.execute("SELECT entry FROM entries")
        self._entries = {entry.recording: entry for entry in (Entry(**json.loads(text)) for (text,) in rows)}

    def __iter__(self) -> Iterator[Entry]:
        return iter(sorted(self._entries.values(), key=lambda entry: entry.recording))

    def close(self) -> None:
        shutil.rmtree(self._work, ignore_errors=True)
        self._database.close()

    def claim(self, recordings: Sequence[Path]) -> dict[Path, Entry]:
        """A recording keeps its name for good. A new one gets <stem>.jsonl if that is its alone."""
        full = {path: _full(path) for path in recordings}
        new = self._unless_moved([path for path in full.values() if str(path) not in self._entries])
        taken = {entry.output.casefold() for entry in self._entries.values()}  # some file systems ignore case
        stems = Counter(path.stem.casefold() for path in new)
        common = os.path.commonpath([path.parent for path in full.values()]) if full else ""
        for path in sorted(new, key=lambda path: stems[path.stem.casefold()] > 1):
            longer = "_".join(path.relative_to(common).parts)[-_LONGEST_NAME:]
            names = itertools.chain([path.stem, longer][stems[path.stem.casefold()] > 1 :], _numbered(longer))
            name = next(f"{name}.jsonl" for name in names if f"{name}.jsonl".casefold() not in taken)
            taken.add(name.casefold())
            self._entries[str(path)] = Entry(name, str(path))
        claimed = {path: self._entries[str(whole)] for path, whole in full.items()}
        self.save(*claimed.values())
        return claimed

    def _unless_moved(self, new: Sequence[Path]) -> list[Path]:
        """An archive may be mounted elsewhere than last time."""
        gone = [entry for entry in self._entries.values() if entry.stamp and not Path(entry.recording).exists()]
        by_looks = {(Path(entry.recording).name, *entry.stamp[:2]): entry for entry in gone}
        for path in new if gone else ():
            if entry := by_looks.pop((path.name, *stamp_of(path)[:2]), None):
                self._entries[str(path)] = self._entries.pop(entry.recording)
                entry.recording = str(path)
        return [path for path in new if str(path) not in self._entries]

    def scratch(self, entry: Entry) -> Path:
        return self._work / entry.output

    def settle(self, entry: Entry, outcome: Outcome) -> None:
        output = self.folder / entry.output
        if not outcome.status:
            self.scratch(entry).replace(output)
        elif output.exists():  # out of date, but it may be all that is left of a damaged recording
            output.replace(f"{output}.old")
        entry.state = "failed" if outcome.status else "done"
        entry.messages, entry.figures = list(outcome.messages), dict(outcome.figures)
        self.save(entry)

    def save(self, *entries: Entry) -> None:
        with self._database:
            rows = [(os.fsencode(entry.output), json.dumps(vars(entry))) for entry in entries]
            self._database.executemany("INSERT OR REPLACE INTO entries VALUES (?, ?)", rows)


def _locked(file: Path) -> sqlite3.Connection:
    database = None
    try:
        database = sqlite3.connect(file, timeout=0)
        database.executescript(
            "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL"
        )
        if (found := database.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
            raise sqlite3.NotSupportedError(f"it has version {found}, from a later heartwire")
        database.execute("CREATE TABLE IF NOT EXISTS entries (output BLOB PRIMARY KEY, entry TEXT NOT NULL)")
        database.execute(f"PRAGMA user_version = {VERSION}")
    except sqlite3.Error as error:
        if database:
            database.close()
        if "locked" in str(error):
            raise InputError(f"another batch is writing to {file.parent}; wait, or choose another folder") from error
        raise InputError(f"cannot use {file}: {error}; choose another folder") from error
    return database


def _full(path: Path) -> Path:
    """A link keeps its own name."""
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name


def _numbered(name: str) -> Iterator[str]:
    return (f"{name}_{number}" for number in itertools.count(2))
