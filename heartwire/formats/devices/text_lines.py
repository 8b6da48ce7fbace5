"""Lines of numbers, as the Arduino serial plotter takes them and the HX711 sketches print them."""

import math
import re
from collections.abc import Iterator, Sequence

from heartwire.formats.devices.packets import Channel, Packet

LONGEST_LINE = 256
_SETTLED = 5
_ENDS = re.compile(rb"[\r\n]")
_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf|ovf)"
_SEPARATORS = r"[ \t,;|]"
_FIELD = re.compile(
    rf"{_SEPARATORS}*+(?:([^\W\d][^:=,;|\t]*)[:=][ \t]*)?({_NUMBER})(?:{_SEPARATORS}++|$)", re.IGNORECASE
)
_HEADER = re.compile(rf"(?:[^\W\d]\w*+:?{_SEPARATORS}*+)+")


class TextLines:
    """A channel is a field's number from 0, or its label in lower case.

    Lines have no checksum. Where a field is taken `by_position`, a line whose form is not the usual one counts as
    damaged: it may be two lines run together, or a report on something else.
    """

    def __init__(self, by_position: bool) -> None:
        self._by_position = by_position
        self._form: list[str] | None = None
        self._candidate: list[str] = []
        self._repeats = 0
        self.held = b""
        self._joined_mid_line = True
        self._header: list[str] = []

    def decode(self, data: bytes) -> Iterator[Packet | None]:
        *lines, rest = _ENDS.split(self.held + data)
        self.held = rest[: LONGEST_LINE + 1]
        for line in lines:
            partial, self._joined_mid_line = self._joined_mid_line, False
            text = line[: LONGEST_LINE + 1].decode(errors="replace").strip(" \t")
            if len(line) > LONGEST_LINE:
                yield None
            elif _HEADER.fullmatch(text) and not _FIELD.match(text):
                self._header = re.findall(r"\w+", text.casefold())
                yield None  # or a damaged line, or a board that has restarted
            elif text and not partial:
                yield self._packet(text)

    def _packet(self, line: str) -> Packet | None:
        fields, at = [], 0
        while at < len(line):
            if not (field := _FIELD.match(line, at)):
                return None
            fields.append((field[1], math.nan if field[2].casefold() == "ovf" else float(field[2])))
            at = field.end()
        if self._by_position and not self._is_usual([label for label, _ in fields]):
            return None
        values: dict[Channel, Sequence[float]] = {column: [value] for column, (_, value) in enumerate(fields)}
        names = self._header if len(self._header) == len(fields) else [""] * len(fields)
        for name, (label, value) in zip(names, fields, strict=True):
            if label or name:
                values[label.strip().casefold() if label else name] = [value]
        return Packet(values)

    def _is_usual(self, form: list[str]) -> bool:
        self._repeats = self._repeats + 1 if form == self._candidate else 1
        self._candidate = form
        if self._form is None or self._repeats >= _SETTLED:
            self._form = form
        return form == self._form
