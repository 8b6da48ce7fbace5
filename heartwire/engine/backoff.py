"""How long to wait before trying something that failed again."""


class Backoff:
    def __init__(self, first: float = 0.5, longest: float = 60.0) -> None:
        self.first, self.longest = first, longest
        self._pause = 0.0
        self.retry_at = 0.0

    def failed(self, now: float) -> float:
        """The pause: it doubles with each failure, and starts over after a good long run."""
        recovered = now > self.retry_at + 60
        self._pause = self.first if recovered or not self._pause else min(2 * self._pause, self.longest)
        self.retry_at = now + self._pause
        return self._pause

    def succeeded(self) -> None:
        self._pause = 0.0
