"""What titles and headers say of time and of the sample rate."""

import math
import re
from collections.abc import Sequence

from heartwire.formats.names import words
from heartwire.formats.recordings.recording import TimeUnit

UNITS: dict[TimeUnit, float] = {"h": 3600, "min": 60, "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_SPELLINGS: dict[TimeUnit, str] = {
    "h": "h|hrs?|hours?",
    "min": "mins?|minutes?|분",
    "s": "s|secs?|seconds?|sek|sekunden|초",
    "ms": "ms|msecs?|millis?|millisecs?|milliseconds?",
    "us": "[uμ]s|[uμ]secs?|micros|microsecs?|microseconds?",
    "ns": "ns|nanos|nanosecs?|nanoseconds?",
}
_TIME_WORDS = r"t|ts|time|times|timestamps?|datetime|elapsed|epoch|unix|unixtime|zeit|temps|tiempo|tempo|tijd|시간|時間"
_FIGURE = r"(?P<figure>\d{1,3}(?:[ ']\d{3})+|\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)(?![\d.])"
_RATE = re.compile(
    r"(?:sampl\w*[ _-]?(?:rate|freq\w*)|abtastrate|(?:^|[,;])\W*(?:fs|sr|rate))(?![a-z])"
    rf"[\W_]*?(?:(?P<key_unit>k?hz)\W*?)?(?<!-){_FIGURE} ?(?P<unit>[^,;\t\"'()\[\]}}]*)",
    re.IGNORECASE,
)
_INTERVAL = re.compile(
    rf"^\W*(?:sampl\w*[ _-]?(?:interval|period)|interval|dt)\b[^\w.]*{_FIGURE}\s*(?P<unit>\w+)", re.IGNORECASE
)
_PER_SECOND = re.compile(r"(k?)(|hz|sps|s/s|sa/s|samples? ?(/|per) ?s(ec|econd)?)\.?( [a-z_ ]+[=:].*)?", re.IGNORECASE)
_SOUND_RATES = (22_050, 24_000, 32_000, 44_100, 48_000, 96_000)


def unit_named(text: str) -> TimeUnit | None:
    return next((unit for unit, forms in _SPELLINGS.items() if re.fullmatch(forms, "".join(words(text)))), None)


def unit_in(title: str) -> TimeUnit | None:
    return next(filter(None, map(unit_named, reversed(words(title)))), None)


def says_time(title: str) -> bool:
    return any(re.fullmatch(_TIME_WORDS, word) for word in words(title))


def names_time(title: str) -> bool:
    return says_time(title) or bool(unit_named(title))


def epoch_unit(value: float) -> TimeUnit | None:
    """Unix times from 2001 to 2096 give their unit away by their size."""
    return next((unit for unit, size in UNITS.items() if size <= 1 and 1e9 < value * size < 4e9), None)


def stated_rate(lines: Sequence[str]) -> float | None:
    """A figure in a unit that is not known here is passed over."""
    for line in lines:
        if found := _RATE.search(line):
            if per_second := _PER_SECOND.fullmatch(written := found["unit"].strip()):
                kilo = per_second[1] or (found["key_unit"] or "").lower() == "khz"
                return 1000 * _plain(found["figure"]) if kilo else _hertz(found["figure"])
            if written.lower().endswith("/sample") and (unit := unit_named(written.partition("/")[0])):
                return rate_of_interval(found["figure"], UNITS[unit])
        elif (found := _INTERVAL.search(line)) and (unit := unit_named(found["unit"])):
            return rate_of_interval(found["figure"], UNITS[unit])
    return None


def _plain(figure: str) -> float:
    return float(re.sub("[ ']", "", figure).replace(",", "."))


def _hertz(figure: str) -> float:
    """Nobody samples a heart at 1.000 Hz, or at 250,000 Hz."""
    plain = _plain(figure)
    grouped = re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", figure)
    return round(1000 * plain) if grouped and (plain < 20 or round(1000 * plain) in _SOUND_RATES) else plain


def rate_of_interval(written: str, unit: float) -> float:
    """An interval of many digits, such as 0.333333 ms, was rounded."""
    digits = len(re.sub(r"\D", "", written.lower().partition("e")[0]).strip("0"))
    seconds = _plain(written) * unit
    return simplest(1 / seconds, max(10.0 ** (1 - digits) * (digits >= 5), 1e-12)) if seconds > 0 else math.inf


def simplest(rate: float, doubt: float) -> float:
    """The rate within `doubt` of this one that has the fewest digits, or whose period has."""
    for digits in range(12):
        for candidate in (float(f"{rate:.{digits}e}"), 1 / float(f"{1 / rate:.{max(digits - 1, 0)}e}")):
            if abs(candidate / rate - 1) <= doubt:
                return candidate
    return rate
