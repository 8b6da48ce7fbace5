"""The header of AcqKnowledge's text export."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from heartwire.engine.errors import InputError
from heartwire.formats.recordings.recording import check_channel_count
from heartwire.formats.recordings.text.times import UNITS, rate_of_interval, unit_named

_LATEST, _LONGEST = 200, 4096
"""The line by which it has begun, and the most letters in one of its lines."""
_INTERVAL = re.compile(r"\W*(\d+(?:[.,]\d*)?(?:e[-+]?\d+)?)\s*(\w+)\s*/\s*sample\W*", re.IGNORECASE)
_CHANNELS = re.compile(r"\W*(\d+)\s*channels?\W*", re.IGNORECASE)
_TITLES = re.compile(r"\W*(?:\w+\W+)?(?:CH\d+\b\W*)+", re.IGNORECASE)


class Header(NamedTuple):
    rate: float
    names: list[str]
    units: list[str]
    end: int
    """The index of the line after the last unit."""


def read_header(lines: Sequence[str], label: str) -> Header | None:
    for at, after in itertools.pairwise(at for at, line in enumerate(lines[:_LATEST]) if _bare(line)):
        if (interval := _INTERVAL.fullmatch(lines[at])) and (channels := _CHANNELS.fullmatch(lines[after])):
            check_channel_count(label, count := int(channels[1]))
            if not (unit := unit_named(interval[2])):
                raise InputError(f'{label}, line {at + 1}: "{lines[at].strip()}" is no interval in time')
            first, last = after + 1, after + 1 + 2 * count
            end = next((n for n in range(last, len(lines))[: 9 * count + 9] if _TITLES.fullmatch(lines[n])), last)
            texts = [_bare(line) for line in lines[first:end]]
            if len(texts) > 2 * count:  # a unit may be blank, so blank rows go only where there are too many
                texts = list(filter(None, texts)) if sum(map(bool, texts)) == 2 * count else texts[: 2 * count]
            if len(texts) < 2 * count:
                raise InputError(f"{label}, line {after + 1}: the names and units of {count} channels do not follow")
            return Header(rate_of_interval(interval[1], UNITS[unit]), texts[::2], texts[1::2], end)
    return None


def _bare(line: str) -> str:
    """Without the quotes and the empty cells that a spreadsheet adds."""
    text = re.sub(r"""(?:[,;|\s]|(?<![^,;|\s])"")++$""", "", line[:_LONGEST]).strip()
    return text[1:-1].replace('""', '"') if len(text) > 1 and text[0] == text[-1] == '"' else text
