"""Deciding which channel of a recording plays which role."""

from collections.abc import Mapping, Sequence

from heartwire.engine.errors import InputError, unknown


def bind_roles(
    label: str, names: Sequence[str], roles: Sequence[str], chosen: Mapping[str, int | str]
) -> tuple[dict[str, int], str | None]:
    """The channel of each role, and a note if that took an assumption. A channel without a name has "" as its name."""
    listing = ", ".join(f'{index} "{name}"' if name else str(index) for index, name in enumerate(names))
    has = f"{label} has {len(names)} channel{'s' * (len(names) != 1)} ({listing})"
    folded = [name.casefold() for name in names]
    bound = {}
    for role, choice in chosen.items():
        if role not in roles:
            raise InputError(unknown("role", role, roles))
        if isinstance(choice, str) and choice and folded.count(choice.casefold()) == 1:
            bound[role] = folded.index(choice.casefold())
        elif str(choice).isdecimal() and int(choice) < len(names):
            bound[role] = int(choice)
        else:
            raise InputError(f'no channel "{choice}" for {role}: {has}')
    for role in roles:
        if role not in bound and folded.count(role.casefold()) == 1:
            bound[role] = folded.index(role.casefold())

    wanting = [role for role in roles if role not in bound]
    free = [index for index in range(len(names)) if index not in bound.values()]
    note = None
    if wanting and not any(names):
        if len(wanting) == len(free):
            bound |= zip(wanting, free, strict=True)
        elif len(roles) == 1 and len(names) == 2:
            bound[roles[0]] = 0
            note = f"{label} is stereo: using its first channel; `--channel {roles[0]}=1` takes the other"
    if len(bound) < len(roles):
        flags = " ".join(f"--channel {role}=N" for role in wanting)
        way_out = f"choose with {flags}" if len(names) >= len(roles) else "use a recording that has them all"
        raise InputError(f"{has}, and the graph needs {' and '.join(roles)}; {way_out}")
    return bound, note
