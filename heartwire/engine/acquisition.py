"""Keeping a live source going: reading it again after failures, bounding the wait for it, and knowing its state."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Sequence
from contextlib import aclosing
from typing import Any

import numpy as np

from heartwire.engine.backoff import Backoff
from heartwire.engine.errors import explain
from heartwire.engine.intake import Intake, raise_if_stopping
from heartwire.engine.messages import Chunk, Gap
from heartwire.engine.outbox import REPLAY_CAPACITY, Outbox
from heartwire.engine.placing import ByArrival, ByOwnTime, Pace
from heartwire.engine.rate_meter import RateMeter
from heartwire.engine.throttle import Throttle

log = logging.getLogger(__name__)

WATCH_INTERVAL = 0.1
FIRST_PAUSE, LONGEST_PAUSE = 0.2, 10.0
_FLOWING = ("streaming", "wrong_rate")


class Acquisition:
    def __init__(self, intake: Intake, pace: Pace, on_change: Callable[["Acquisition"], None]) -> None:
        self.intake, self.step, self.source, self.clock = intake, intake.step, intake.step.part, pace.clock
        self.feeds = dict(sorted(intake.feeds.items(), key=lambda item: -item[1].rate))  # the pace-setter goes first
        self.state, self.reason = "connecting", ""
        self.failures = 0
        self._on_change = on_change
        self._placer = (
            ByOwnTime(pace, self.source, [*self.feeds.values()]) if self.source.keeps_time else ByArrival(pace)
        )
        self._meters = {port: RateMeter(feed.rate) for port, feed in self.feeds.items() if feed.rate}
        self._heard = dict.fromkeys(self.feeds, -math.inf)
        self._last_heard = -math.inf
        """On any port, since the last failure."""
        self._needed = [port for port in self.feeds if port not in self.step.optional] or list(self.feeds)
        self._backoff, self._throttle = Backoff(FIRST_PAUSE, LONGEST_PAUSE), Throttle()
        self._said_trouble = True

    async def run(self, outboxes: Sequence[Outbox]) -> None:
        """Read the source until it ends."""
        self._on_change(self)
        watchdog = asyncio.create_task(self._watch())
        try:
            while True:
                try:
                    async with aclosing(self.source.read(list(self.feeds))) as chunks:
                        async for chunk in chunks:
                            self._take(chunk)
                            await asyncio.sleep(0)  # the sinks' turn, even if the source has more waiting
                            for outbox in outboxes if self.source.can_wait else ():
                                if outbox.capacity - outbox.room > REPLAY_CAPACITY:
                                    await outbox.wait_for_room()
                    self.intake.finish()
                    self._become("ended")
                    return
                except (Exception, asyncio.CancelledError) as error:
                    raise_if_stopping()
                    self._fail(error)
                await asyncio.sleep(self._backoff.failed(time.monotonic()))
        finally:
            watchdog.cancel()

    def status(self) -> dict[str, Any]:
        now = self.clock.position(time.monotonic())
        ports = {
            port: {
                "t": feed.position,
                "rate": feed.rate or None,
                "measured_rate": self._meters[port].measured if feed.rate else None,
                "gaps": feed.gaps,
                "lag": None if feed.adrift else max(now - feed.position, 0.0),
            }
            for port, feed in self.feeds.items()
        }
        return {"state": self.state, "failures": self.failures, "ports": ports, **self.source.status()}

    def _take(self, chunk: Chunk) -> None:
        arrival, delivered = time.monotonic(), False
        self.intake.check(chunk)
        for port, feed in self.feeds.items():
            if (data := chunk.get(port)) is not None:
                self._measure(port, data, arrival)
                self._placer.place(feed, data, arrival)
                if not isinstance(data, Gap):
                    self._heard[port], delivered = arrival, True
        if delivered:
            self._last_heard = arrival
            self._backoff.succeeded()
            if self.state in _FLOWING or not self._silent_ports(arrival):
                self._streaming()

    def _measure(self, port: str, data: object, arrival: float) -> None:
        if not (meter := self._meters.get(port)):
            return
        if arrival - self._heard[port] > self.source.timeout:
            meter.interrupt()
        if isinstance(data, np.ndarray):
            meter.count(len(data), arrival)
        elif isinstance(data, Gap) and data.duration is not None:
            meter.skip(data.duration)
        elif isinstance(data, Gap):
            meter.interrupt()

    def _streaming(self) -> None:
        for port, meter in self._meters.items():
            if meter.wrong:
                if self.state != "wrong_rate":
                    reason = f"{port} arrives at {meter.measured:.4g} Hz, but its rate is set to {meter.rate:g} Hz"
                    self._warn("rate", f"{self.step.where}: {reason}; times and heart rates are wrong meanwhile")
                    self._become("wrong_rate", reason)
                return
        if self.state != "streaming":
            if self._said_trouble:
                self._said_trouble = False
                log.info("%s is streaming", self.step.where)
            self._become("streaming")

    def _silent_ports(self, now: float) -> list[str]:
        """Of those that the graph cannot do without. Another graph's ports may each have their reasons."""
        silent = [port for port in self._needed if now - self._heard[port] > self.source.timeout]
        return [] if self.source.keeps_time and len(silent) < len(self._needed) else silent

    def _warn(self, about: str, message: str, level: int = logging.WARNING) -> None:
        if self._throttle.allows(about):
            self._said_trouble = True
            log.log(level, "%s", message)

    def _fail(self, error: BaseException) -> None:
        self.failures, self._last_heard = self.failures + 1, -math.inf
        if (self.state, self.reason) != ("disconnected", explain(error)):  # an absent device is logged once
            self._warn(explain(error), f"{self.intake.failure(error)}; it is tried again until it works", logging.ERROR)
            self._become("disconnected", explain(error))
        for feed in self.feeds.values():
            if feed.position:
                feed.cut_adrift("source failed", feed.position)
        for meter in self._meters.values():
            meter.interrupt()

    def _become(self, state: str, reason: str = "") -> None:
        self.state, self.reason = state, reason
        self._on_change(self)

    async def _watch(self) -> None:
        """Bound the wait of everything downstream: a port that falls behind the clock is moved on by a gap."""
        began, warned = time.monotonic(), False
        lags = dict.fromkeys(self.feeds, math.inf)
        while True:
            before = time.monotonic()
            await asyncio.sleep(WATCH_INTERVAL)
            now, timeout = time.monotonic(), self.source.timeout
            if now - before > 3 * WATCH_INTERVAL:  # this process was held up, so the source may have data waiting
                lags = dict.fromkeys(self.feeds, math.inf)
                continue
            if now - began > timeout and self.state != "disconnected" and not warned:
                warned = True
                if unheard := [port for port, heard in self._heard.items() if heard < 0]:
                    self._warn("yet", f"{self.step.where}: no data yet for {', '.join(unheard)}")
            alive = now - began > timeout and self._last_heard > now - timeout
            if (silent := self._silent_ports(now)) and (self.state in _FLOWING or (alive and self.state != "silent")):
                self._become("silent", f"no data for {', '.join(silent)}")
            for port, feed in self.feeds.items():
                lag = self.clock.position(now) - feed.position
                catching_up, lags[port] = lag < lags[port] and not feed.adrift, lag
                speaks_for_itself = self.source.keeps_time and now - self._heard[port] < timeout
                if lag > timeout and not catching_up and not speaks_for_itself:
                    if feed.rate and not feed.adrift:
                        self._warn(port, f"{self.step.where}: no data for {port} since t = {feed.position:.3f} s")
                    feed.cut_adrift("no data", feed.position + lag - timeout)
