"""Measuring the rate at which a device really delivers."""

WINDOW = 5.0
TOLERANCE = 0.03


class RateMeter:
    def __init__(self, rate: float) -> None:
        self.rate = rate
        self.measured: float | None = None
        """Over all the time since `wrong` last changed."""
        self.wrong = False
        self._side = 0
        self._total_samples = self._total_seconds = 0.0
        self.interrupt()

    def interrupt(self) -> None:
        """An unknown number of samples is missing."""
        self._since: float | None = None
        self._samples = 0.0

    def skip(self, seconds: float) -> None:
        self._samples += seconds * self.rate

    def count(self, samples: int, arrival: float) -> None:
        if self._since is None:
            self._since, self._samples = arrival, 0.0
            return
        self._samples += samples
        if (seconds := arrival - self._since) >= WINDOW:
            self._judge(self._samples, seconds)
            self._since, self._samples = arrival, 0.0

    def _judge(self, samples: float, seconds: float) -> None:
        """Delivery that is merely late makes one window slow and the next fast, so two in a row must agree."""
        error = samples / seconds / self.rate - 1
        side = (error > TOLERANCE) - (error < -TOLERANCE)
        if side == self._side:
            if self.wrong != bool(side):
                self._total_samples = self._total_seconds = 0.0
            self.wrong = bool(side)
        self._side = side
        self._total_samples += samples
        self._total_seconds += seconds
        self.measured = self._total_samples / self._total_seconds
