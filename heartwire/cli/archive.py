"""Finding the recordings of a batch, and naming their outputs."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from heartwire.engine.errors import InputError
from heartwire.formats.recording import SUFFIXES


def find_recordings(inputs: Iterable[Path]) -> list[Path]:
    found: dict[Path, Path] = {}
    for given in inputs:
        if not given.exists():
            raise InputError(f"{given} does not exist")
        paths = sorted(filter(_is_recording, given.rglob("*"))) if given.is_dir() else [given]
        if not paths:
            raise InputError(f"{given} holds no recordings ({', '.join(SUFFIXES)})")
        for path in paths:
            found.setdefault(path.parent.resolve() / path.name, path)
    return list(found.values())


def _is_recording(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES and not path.name.startswith(".") and not path.is_dir()


def output_names(recordings: Sequence[Path]) -> dict[Path, str]:
    """<stem>.jsonl. Recordings that share a stem are told apart by their folders and extensions."""
    by_stem = defaultdict(list)
    for path in recordings:
        by_stem[path.stem.casefold()].append(path)  # some file systems ignore case
    names = {}
    for paths in by_stem.values():
        common = os.path.commonpath([path.parent.resolve() for path in paths])
        for path in paths:
            parts = (path.parent.resolve() / path.name).relative_to(common).parts
            names[path] = f"{'_'.join(parts) if len(paths) > 1 else path.stem}.jsonl"
    owners: dict[str, Path] = {}
    for path, name in names.items():
        if (other := owners.setdefault(name.casefold(), path)) != path:
            raise InputError(f"{other} and {path} would both be written to {name}; rename one")
    return names
