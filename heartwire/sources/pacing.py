"""Playing stored or simulated data at a chosen speed."""

import asyncio
import time

FULL_SPEED_BLOCK = 16384
PACED_BLOCK_SECONDS = 0.02


def default_block_size(rate: float, speed: float | None) -> int:
    if speed is None:
        return FULL_SPEED_BLOCK
    return min(max(round(PACED_BLOCK_SECONDS * speed * rate), 1), FULL_SPEED_BLOCK)


class Pacer:
    def __init__(self, speed: float) -> None:
        self.speed = speed
        self.began = time.monotonic()

    async def reach(self, t: float) -> None:
        """Wait until stream time `t` is due. Deadlines count from the start, so errors do not add up."""
        await asyncio.sleep(self.began + t / self.speed - time.monotonic())
