"""How long to wait before trying something that failed again."""

FIRST_PAUSE = 0.5
LONGEST_PAUSE = 60.0


class Backoff:
    def __init__(self) -> None:
        self._pause = 0.0
        self.retry_at = 0.0

    def failed(self, now: float) -> float:
        """The pause: it doubles with each failure, and starts over after a good long run."""
        recovered = now > self.retry_at + LONGEST_PAUSE
        self._pause = FIRST_PAUSE if recovered or not self._pause else min(2 * self._pause, LONGEST_PAUSE)
        self.retry_at = now + self._pause
        return self._pause
