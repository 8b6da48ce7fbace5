"""Events for people to read."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from heartwire.engine.contract import Sink
from heartwire.engine.messages import Block, Event, EventSpec, Spec
from heartwire.engine.parameters import SecondsOrZero
from heartwire.formats.events import plain, to_json
from heartwire.sinks.writing import Writer, to_stdout


class Console(Sink):
    """Prints each event on standard output, as a line for people to read."""

    accepts: ClassVar[tuple[type[Spec], ...]] = (EventSpec,)

    label: str = ""
    """Put in front of each line."""
    status_every: SecondsOrZero = 0.0
    """Between `status` events in a live run; 0 for none."""

    async def open(self, inputs: Mapping[str, Spec], live: bool) -> None:
        self._writer = Writer()

    async def close(self, complete: bool) -> None:
        self._writer.end()

    async def write(self, messages: Sequence[Block | Event]) -> None:
        text = "".join(self._line(event) for event in messages if isinstance(event, Event))
        await self._writer.do(lambda: to_stdout(text.encode()))

    def _line(self, event: Event) -> str:
        fields = "  ".join(f"{key}={_short(value)}" for key, value in event.items() if key not in ("type", "t"))
        return f"{self.label}{event.t:10.3f} s  {event.type:<11} {fields}".rstrip() + "\n"


def _short(value: Any) -> str:
    value = plain(value)
    if isinstance(value, float):
        return f"{value:.3f}".rstrip("0").rstrip(".")
    return value if isinstance(value, str) and value.isprintable() else to_json(value)
