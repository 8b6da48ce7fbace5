"""Strings from graph files and the command line, which remember where they came from."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any, Self

_VARIABLE = re.compile(r"\$(\$?)\{(\w+)(?::-([^}]*))?\}")


class Text(str):
    folder: Path
    """What a relative path in it is relative to."""
    untyped: bool
    """True where there was no way to write a number but as text."""
    written: str
    """As the user wrote it. Messages show this, since the environment holds secrets."""
    unset: tuple[str, ...]

    @classmethod
    def from_argument(cls, written: str, folder: Path = Path()) -> Self:
        text = cls(written)
        text.folder, text.untyped, text.written, text.unset = folder, True, written, ()
        return text

    @classmethod
    def from_file(cls, written: str, folder: Path) -> Self:
        """Fill in `${NAME}` and `${NAME:-default}`. `$${NAME}` stays as `${NAME}`."""
        unset = []

        def look_up(match: re.Match[str]) -> str:
            escaped, name, default = match.groups()
            if escaped:
                return match[0][1:]
            if default is None and name not in os.environ:
                unset.append(name)
            return os.environ.get(name) or default or ""

        text, first = cls(_VARIABLE.sub(look_up, written)), _VARIABLE.match(written)
        if first and not first[1] and os.environ.get(first[2]):  # a path that the user typed, wherever the file lies
            folder = Path()
        text.folder, text.untyped, text.written, text.unset = folder, text != written, written, tuple(unset)
        return text

    def parsed(self) -> Any:
        """The TOML value that it spells, if any."""
        try:
            return tomllib.loads(f"value = {self}")["value"]
        except tomllib.TOMLDecodeError:
            return str(self)


def map_strings(value: Any, change: Any) -> Any:
    """`value` with `change` applied to each string in it, at any depth."""
    if isinstance(value, dict):
        return {key: map_strings(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [map_strings(item, change) for item in value]
    return change(value) if isinstance(value, str) else value


def unset_variables(value: Any) -> list[str]:
    """A problem for each variable that `value` needs and the environment lacks."""
    names: list[str] = []
    map_strings(value, lambda text: names.extend(getattr(text, "unset", ())))
    return [f"environment variable {name} is not set; set it, or write ${{{name}:-default}}" for name in names]
