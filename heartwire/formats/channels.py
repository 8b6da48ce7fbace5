"""Deciding which channel of a recording plays which role."""

import re
from collections.abc import Mapping, Sequence

from heartwire.engine.errors import InputError, unknown
from heartwire.formats.recordings.recording import Channel
from heartwire.formats.recordings.text.times import words

NAMES = {
    "pcg": r"pcg\w*|phono\w*|heart ?sounds?|steth\w*|mic|microphone|tsd ?108\w?|ss ?(17|30) ?l\w?"
    r"|herzt[oö]n\w*|심음\w*|心音\w*",
    "ppg": r"ppg\w*|\w*pleth\w*|pulse?|pulse ?wave|bvp|tsd ?200\w?|ss ?4 ?la?|맥파|脈波",
    "bcg": r"bcg\w*|ballisto\w*|scg\w*|seismo\w*|심탄도",
    "weight": r"weight|gewicht|체중",
}
"""What labs call each role."""
_DERIVED = r"rate|bpm|hr|spo2|interval|transit|ptt|amplitude|pressure|marker|trigger|sync|ttl|stim\w*|quality"
_OTHER = r"e[ckemo]g\w*|eda\w*|gsr\w*|resp\w*|rsp\w*|temp\w*|abp|bp|digital|i{1,3}|mlii|v[1-6]"
_ANY_KIND = "|".join([*NAMES.values(), _OTHER])
_NO_NAME = re.compile(r"((ch|chan|channel|col|column|var|unnamed)\W*_?)?\d*", re.IGNORECASE)


def _says(name: str, pattern: str) -> bool:
    return any(re.search(rf"\b({pattern})\b", " ".join(words(each))) for each in (name, name.lower()))


def candidates(channels: Sequence[Channel], role: str) -> list[int]:
    """The channels whose names say this role: the role itself, or else what labs call it."""
    exact = [index for index, channel in enumerate(channels) if channel.name.strip().casefold() == role.casefold()]
    return exact or [index for index, channel in enumerate(channels) if _roles_in(channel.name) == [role]]


def _roles_in(name: str) -> list[str]:
    return [] if _says(name, _DERIVED) else [role for role, pattern in NAMES.items() if _says(name, pattern)]


def bind_roles(
    label: str, channels: Sequence[Channel], roles: Sequence[str], chosen: Mapping[str, int | str], sound: bool = False
) -> tuple[dict[str, int], str | None]:
    """The channel of each role, and a note if that took an assumption."""
    listing = ", ".join(f'{index} "{each.name}"' if each.name else str(index) for index, each in enumerate(channels))
    has = f"{label} has {len(channels)} channel{'s' * (len(channels) != 1)} ({listing})"
    bound = {}
    for role, choice in chosen.items():
        if role not in roles:
            raise InputError(unknown("role", role, roles))
        bound[role] = _chosen(channels, choice, role, has)
    for role in roles:
        found = [index for index in candidates(channels, role) if index not in bound.values()]
        if role not in bound and len(found) == 1:
            bound[role] = found[0]

    wanting = [role for role in roles if role not in bound]
    free = [index for index in range(len(channels)) if index not in bound.values()]
    note, first = None, channels[0].name
    if wanting and all(_NO_NAME.fullmatch(channel.name) for channel in channels) and len(wanting) == len(free):
        bound |= zip(wanting, free, strict=True)
    elif wanting and len(roles) == 1 and len(channels) == 2 and sound and not first:
        bound[roles[0]] = 0
        note = f"{label} is stereo: using its first channel; `--channel {roles[0]}=1` takes the other"
    elif wanting and len(roles) == len(channels) == 1 and not (roles[0] in NAMES and _says(first, _ANY_KIND)):
        bound[roles[0]] = 0
    if len(bound) < len(roles):
        flags = " ".join(f"--channel {role}=N" for role in wanting)
        way_out = f"choose with {flags}" if len(channels) >= len(roles) else "use a recording that has them all"
        raise InputError(f"{has}, and the graph needs {' and '.join(roles)}; {way_out}")
    return bound, note


def _chosen(channels: Sequence[Channel], choice: int | str, role: str, has: str) -> int:
    wanted = choice.strip().casefold() if isinstance(choice, str) else None
    for names in ([each.name for each in channels], [each.alias for each in channels]):
        found = [index for index, name in enumerate(names) if name and name.casefold() == wanted]
        if len(found) == 1:
            return found[0]
        if found and not str(choice).isdecimal():
            raise InputError(f'several channels are named "{choice}": {has}; choose with --channel {role}=N')
    if str(choice).isdecimal() and int(choice) < len(channels):
        return int(choice)
    raise InputError(f'no channel "{choice}" for {role}: {has}')
