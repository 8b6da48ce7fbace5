"""Keeping a fault that comes and goes from filling the log."""

import time

QUIET = 600.0


class Throttle:
    def __init__(self) -> None:
        self._said: dict[str, float] = {}

    def allows(self, message: str) -> bool:
        """False if it was allowed in the last QUIET seconds."""
        now = time.monotonic()
        self._said = {said: when for said, when in self._said.items() if now < when + QUIET}
        is_new = message not in self._said
        self._said.setdefault(message, now)
        return is_new
