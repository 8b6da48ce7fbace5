"""Events as JSON Lines."""

from collections.abc import Iterable, Sequence
from typing import ClassVar

from heartwire.engine.messages import Block, Event, EventSpec, Spec
from heartwire.formats.events import to_json
from heartwire.sinks.text_file import TextFile


class Jsonl(TextFile):
    """Writes each event as a line of JSON."""

    accepts: ClassVar[tuple[type[Spec], ...]] = (EventSpec,)

    def encode(self, messages: Sequence[Block | Event]) -> Iterable[bytes]:
        yield "".join(f"{to_json(event)}\n" for event in messages).encode()
