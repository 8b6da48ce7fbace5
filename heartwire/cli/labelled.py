"""Finding the recordings to train on, each with its class and its subject."""

import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from heartwire.cli.archive import is_hidden, search
from heartwire.cli.terminal import say
from heartwire.engine.errors import InputError, unknown
from heartwire.formats.index import read_index
from heartwire.formats.recordings.recording import Hints
from heartwire.formats.recordings.text.cells import is_absent


class Labelled(NamedTuple):
    path: Path
    label: str
    subject: str
    """Empty if it is not known."""


def find_labelled(data: Path, only: Collection[str], hints: Hints) -> list[Labelled]:
    if not data.exists():
        raise InputError(f"{data} does not exist")
    index = next((path for path in data.iterdir() if path.name.lower() == "index.csv"), None) if data.is_dir() else data
    found = list(_from_index(index, hints) if index else _from_folders(data, hints))
    labels = {each.label for each in found}
    for label in only:
        if label not in labels:
            raise InputError(unknown("class", label, labels))
    if len(set(only) or labels) < 2:
        held = f"only the class {min(only or labels)}" if labels else "no labelled recordings"
        raise InputError(f"{data} gives {held}; training needs two classes, as a folder for each or in an index.csv")
    if alike := [label for label in sorted(labels) if sum(_loosely(label) == _loosely(each) for each in labels) > 1]:
        say(f"warning: {', '.join(alike)} look alike, but count as different classes")
    return [each._replace(subject=each.subject.casefold()) for each in found if not only or each.label in only]


def _from_folders(data: Path, hints: Hints) -> Iterator[Labelled]:
    """DATA/class/recording, or DATA/class/subject/recording."""
    for folder in sorted(data.iterdir()):
        if folder.is_dir() and not is_hidden(folder):
            if not (paths := search(folder, hints)):
                say(f"warning: {folder} holds no recordings, and is no class")
            for path in paths:
                within = (path if path.is_dir() else path.parent).relative_to(folder).parts
                yield Labelled(path, _composed(folder.name), _composed(within[0]) if within else "")


def _from_index(index: Path, hints: Hints) -> Iterator[Labelled]:
    @cache
    def by_name() -> dict[str, list[Path]]:
        names = defaultdict(list)
        for path in search(index.parent, hints, quiet=True):
            within = path.relative_to(index.parent)
            for name in {path.name, path.stem, within.as_posix(), within.with_suffix("").as_posix()}:
                names[_composed(name)].append(path)
        return names

    entries = read_index(index, hints.encoding)
    if blank := [entry.line for entry in entries if not entry.label]:
        say(f"warning: leaving out {len(blank)} rows of {index} that have no label, such as line {blank[0]}")
    for line, file, label, subject in entries:
        if label:
            name = file.replace("\\", "/")
            paths = [index.parent / name] if (index.parent / name).is_file() else by_name().get(name, [])
            if len(paths) != 1:
                problem = f"could be {paths[0]} or {paths[1]}" if paths else "is not there"
                raise InputError(
                    f'{index}, line {line}: "{file}" {problem}; give its path from the folder of the index'
                )
            yield Labelled(paths[0], label, "" if is_absent(subject) else subject)


def _loosely(label: str) -> str:
    return unicodedata.normalize("NFKC", label).casefold().strip(" .\0")


def _composed(name: str) -> str:
    """macOS spells accents apart."""
    return unicodedata.normalize("NFC", name)
