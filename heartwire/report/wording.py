"""Numbers, times and other people's names, as a report writes them."""

import unicodedata

LONGEST_NAME = 160


def name(text: object) -> str:
    """On one line, of bounded length, and without the characters that cannot be encoded or that reorder text."""
    words = " ".join(str(text).split())
    shown = "".join("\ufffd" if unicodedata.category(letter) in ("Cc", "Cs") else letter for letter in words)
    shown = shown.translate(dict.fromkeys([*range(0x202A, 0x202F), *range(0x2066, 0x206A)]))
    return shown if len(shown) <= LONGEST_NAME else shown[: LONGEST_NAME - 1] + "…"


def clock(t: float, decimals: int = 0) -> str:
    """m:ss, or h:mm:ss."""
    minutes, seconds = divmod(round(t, decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    tail = f"{seconds:0{2 + bool(decimals) + decimals}.{decimals}f}"
    return f"{hours}:{minutes:02}:{tail}" if hours else f"{minutes}:{tail}"


def length(seconds: float) -> str:
    if seconds < 59.95:
        return f"{seconds:.3g} s"
    minutes, rest = divmod(round(seconds), 60)
    parts = zip(divmod(round(seconds / 60), 60), ("h", "min"), strict=True)
    if minutes < 60:
        parts = zip((minutes, rest), ("min", "s"), strict=True)
    return " ".join(f"{amount} {unit}" for amount, unit in parts if amount)


def percent(share: float) -> str:
    """Never rounded to all or nothing."""
    if 1e-9 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 - 1e-9 else f"{share:.0%}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'s' * (amount != 1)}"
