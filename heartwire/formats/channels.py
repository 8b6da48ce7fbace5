"""Deciding which channel of a recording plays which role."""

import re
from collections.abc import Mapping, Sequence

from heartwire.engine.errors import InputError, unknown
from heartwire.formats.names import NAMES, names_a_signal, roles_in
from heartwire.formats.recordings.recording import Channel

_NO_NAME = re.compile(r"((ch|chan|channel|col|column|var|unnamed)\W*_?)?\d*", re.IGNORECASE)


def candidates(channels: Sequence[Channel], role: str) -> list[int]:
    """The channels whose names say this role: the role itself, or else what labs call it."""
    exact = [index for index, channel in enumerate(channels) if channel.name.strip().casefold() == role.casefold()]
    return exact or [index for index, channel in enumerate(channels) if roles_in(channel.name) == [role]]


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
    elif wanting and len(roles) == len(channels) == 1 and not _is_something_else(first, roles[0]):
        bound[roles[0]] = 0
    if len(bound) < len(roles):
        flags = " ".join(f"--channel {role}=N" for role in wanting)
        way_out = f"choose with {flags}" if len(channels) >= len(roles) else "use a recording that has them all"
        raise InputError(f"{has}, and the graph needs {' and '.join(roles)}; {way_out}")
    return bound, note


def _is_something_else(name: str, role: str) -> bool:
    return role in NAMES and names_a_signal(name) and not re.search(rf"\b({NAMES[role]}) amplitude", name, re.I)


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
