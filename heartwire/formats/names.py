"""What the name of a channel says of it."""

import re

NAMES = {
    "pcg": r"pcg\w*|phono\w*|heart ?sounds?|steth\w*|mic|microphone|tsd ?108\w?|ss ?(17|30) ?l\w?"
    r"|herzt[oö]n\w*|심음\w*|心音\w*",
    "ppg": r"ppg\w*|\w*pleth\w*|pulse?|pulse ?wave|bvp|tsd ?200\w?|ss ?4 ?la?|맥파|脈波",
    "bcg": r"bcg\w*|ballisto\w*|scg\w*|seismo\w*|심탄도",
    "weight": r"weight|gewicht|체중",
}
"""What labs call each role."""
_DERIVED = r"rate|bpm|hr|spo2|interval|transit|ptt|pressure|marker|trigger|sync|ttl|stim\w*|quality"
_OTHER = r"e[ckemo]g\w*|eda\w*|gsr\w*|resp\w*|rsp\w*|temp\w*|abp|bp|digital|i{1,3}|mlii|v[1-6]"
_ANY_KIND = "|".join([*NAMES.values(), _DERIVED, _OTHER])


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    return re.findall(r"[^\W_]+", re.sub(r"\b(milli|micro|nano|m|u) (?=sec)", r"\1", spaced))


def roles_in(name: str) -> list[str]:
    derived = _says(name, f"{_DERIVED}|amplitude")
    return [] if derived else [role for role, pattern in NAMES.items() if _says(name, pattern)]


def names_a_signal(name: str) -> bool:
    return _says(name, _ANY_KIND)


def _says(name: str, pattern: str) -> bool:
    return any(re.search(rf"\b({pattern})\b", " ".join(words(each))) for each in (name, name.lower()))
