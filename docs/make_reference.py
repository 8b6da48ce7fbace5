"""Writes reference.md from the code. `make docs` runs it."""

from pathlib import Path

from heartwire.catalog import registry
from heartwire.engine.reference import describe

PAGE = Path(__file__).with_name("reference.md")


def render():
    lines = ["# Reference", "", "Generated from the code by `make docs`. `heartwire nodes TYPE` shows the same."]
    section = None
    for name, cls in registry.built_in.items():
        entry = describe(cls)
        if entry.section != section:
            section = entry.section
            lines += ["", f"## {section.capitalize()}"]
        lines += ["", f"### `{name}`", "", entry.text]
        if entry.wiring:
            lines += ["", ". ".join(entry.wiring) + "."]
        if entry.parameters:
            lines += ["", "| parameter | type | value | notes |", "|---|---|---|---|"]
            lines += [f"| `{row.name}` | {row.type} | {row.default} | {row.text} |" for row in entry.parameters]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
