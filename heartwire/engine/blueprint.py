"""A graph as it was written, not yet checked: its tables, and reading them from TOML."""

import codecs
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from heartwire.engine.errors import GraphError, unknown
from heartwire.engine.parameters import Component
from heartwire.engine.registry import SECTIONS
from heartwire.engine.text import Text, map_strings, unset_variables

MAX_FILE_BYTES = 1 << 20


@dataclass(frozen=True)
class Wire:
    """One entry of `input`: references to outputs, and the port they go to if the entry names one."""

    port: str | None
    references: tuple[str, ...]


@dataclass(eq=False)
class Table:
    section: str
    name: str
    type: "str | type[Component] | Blueprint | None"
    wires: list[Wire]
    values: dict[str, Any]
    where: str
    """How messages name it: the file and the table."""
    optional: bool | list[str] = False
    """For a source: the graph can do without it, or without these of its ports."""
    choosy: bool = False
    """For a sink that stands in for others: take only the inputs of the kind it likes best."""

    def enabled(self) -> bool:
        """Text is true unless it is empty or says no, so that one variable can name a device and enable it."""
        value = self.values.get("enabled", True)
        return (
            value.strip().casefold() not in ("", "false", "no", "off", "0") if isinstance(value, str) else bool(value)
        )

    def references(self) -> Iterator[str]:
        for wire in self.wires:
            yield from wire.references


@dataclass
class Blueprint:
    label: str
    file: Path | None = None
    description: str = ""
    tables: dict[str, Table] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    """What was wrong with its form, kept to be reported along with everything else."""

    def section(self, section: str) -> list[Table]:
        return [table for table in self.tables.values() if table.section == section]

    def copy(self) -> "Blueprint":
        tables = {name: replace(table) for name, table in self.tables.items()}
        return replace(self, tables=tables, problems=list(self.problems))

    def add(self, section: str, name: str, type: Any, wiring: Any, values: dict[str, Any]) -> None:
        where = f"{self.label} [{section}.{name}]"
        problems = unset_variables([type, wiring])
        if not re.fullmatch(r"[\w-]+", name):
            problems.append("a name may hold only letters, digits, _ and -")
        if name in self.tables:
            self.problems.append(f"{where}: the name is already taken by [{self.tables[name].section}.{name}]")
            return
        wires = _wires(wiring)
        if section == "sources" and wiring is not None:
            problems.append("a source has no input")
            wires = []
        elif wires is None:
            problems.append('input must be "name" or "name.port", or a list or table of those')
        elif section != "sources" and not wires:
            problems.append('input is missing; add input = "name"')
        optional = values.pop("optional", False) if section == "sources" else False
        if not isinstance(optional, bool | list):
            problems.append("optional must be true, false, or a list of ports")
            optional = False
        self.problems += [f"{where}: {problem}" for problem in problems]
        self.tables[name] = Table(section, name, type, wires or [], values, where, optional)


def _wires(wiring: Any) -> list[Wire] | None:
    if wiring is None:
        return []
    if isinstance(wiring, dict):
        entries = [(port, item if isinstance(item, list | tuple) else [item]) for port, item in wiring.items()]
    else:
        entries = [(None, [item]) for item in (wiring if isinstance(wiring, list | tuple) else [wiring])]
    if all(items and all(isinstance(item, str) for item in items) for _, items in entries):
        return [Wire(port, tuple(map(str, items))) for port, items in entries]
    return None


def read_blueprint(file: Path, label: str) -> Blueprint:
    document = map_strings(read_toml(file, label, "graph"), lambda written: Text.from_file(written, file.parent))
    blueprint = Blueprint(label, file, str(document.pop("description", "")))
    for section, tables in document.items():
        if section not in SECTIONS:
            blueprint.problems.append(f"{label}: {unknown('section', section, [*SECTIONS, 'description'])}")
        elif not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
            blueprint.problems.append(f"{label} [{section}]: each entry needs a table of its own, [{section}.NAME]")
        else:
            for name, values in tables.items():
                type = values.pop("type", None)
                if not isinstance(type, str):
                    blueprint.problems.append(f'{label} [{section}.{name}]: needs type = "..."; see `heartwire nodes`')
                    type = None
                blueprint.add(section, name, type, values.pop("input", None), values)
    return blueprint


def read_toml(file: Path, label: str, noun: str) -> dict[str, Any]:
    try:
        with file.open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise GraphError(f"{label}: cannot read the {noun}: {error.strerror}") from error
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if len(data) > MAX_FILE_BYTES or (b"\0" in data and not wide):
        hint = "; the graph comes first, then the recording" * (noun == "graph")
        raise GraphError(f"{label}: this is not a TOML {noun} file{hint}")
    try:
        return tomllib.loads(re.sub(r"\r\n?", "\n", data.decode("utf-16" if wide else "utf-8-sig")))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise GraphError(f"{label}: line {line} is not UTF-8; save the file as UTF-8") from error
    except tomllib.TOMLDecodeError as error:
        hint = "; put Windows paths in 'single quotes'" if re.search(r"hex value|Unescaped", str(error)) else ""
        raise GraphError(f"{label}: not valid TOML: {error}{hint}") from error
