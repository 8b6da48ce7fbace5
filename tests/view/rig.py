"""Small graphs with a dashboard, run beside the test."""

import asyncio
import http.client
import queue
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np
from prometheus_client.parser import text_string_to_metric_families

import heartwire as hw
from heartwire.engine.runtime import Runtime
from heartwire.sinks import Dashboard
from tests.helpers import wait_until
from tests.rigs.run import free_port

RATE = 100
BEAT, JOLT, CALM = 1.0, -1.0, -0.5


def signal(seconds, beats=(), jolt=(), calm=()):
    samples = np.zeros(round(seconds * RATE))
    for value, times in ((BEAT, beats), (JOLT, jolt), (CALM, calm)):
        samples[[round(t * RATE) for t in times]] = value
    return samples


class Fed(hw.Source):
    """A recording that plays as far as the test has fed it. None ends it."""

    feed: Any
    unit: str = ""

    def ports(self):
        return {"x": hw.SignalSpec(RATE, self.unit)}

    async def read(self, ports):
        while True:
            if self.feed.empty():
                await asyncio.sleep(0.01)
            elif (data := self.feed.get()) is None:
                return
            else:
                yield {"x": data}


class Device(hw.Source):
    """A live sensor with a beat in each block, for as long as it is plugged in."""

    plugged: Any
    complaint: str = "unplugged"

    def ports(self):
        return {"x": hw.SignalSpec(RATE)}

    def is_live(self):
        return True

    async def read(self, ports):
        while self.plugged.is_set():
            await asyncio.sleep(0.1)
            yield {"x": signal(0.1, [0])}
        raise OSError(self.complaint)


class Spikes(hw.Detector):
    """Reads what `signal` wrote. It goes on giving a rate during a jolt, as a careless plugin might."""

    emits: ClassVar = {"beat": (), "quality": ("state",), "heart_rate": ("bpm",)}

    def start(self, spec):
        self._spec, self._count = spec, 0

    def process(self, samples):
        for index in np.flatnonzero(samples):
            t = self._spec.time(self._count + index)
            if samples[index] == BEAT:
                yield from (hw.Event("beat", t), hw.Event("heart_rate", t, bpm=61.0))
            else:
                yield hw.Event("quality", t, state="motion" if samples[index] == JOLT else "good")
        self._count += len(samples)

    def latency(self):
        return 0.0


class Late(hw.SignalNode):
    """Shifts its signal by a second, and says so."""

    def start(self, spec):
        self._held = np.zeros(RATE)
        return hw.SignalSpec(spec.rate, delay=spec.delay + 1)

    def process(self, samples):
        joined = np.concatenate([self._held, samples])
        self._held = joined[-RATE:]
        return joined[:-RATE]


def detecting(source):
    return hw.Graph().add("in", source).add("late", Late(), "in").add("spikes", Spikes(), "late")


class Served:
    def __init__(self, graph, input="spikes", port=None, **settings):
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}/"
        self.runtime = Runtime(graph.add("view", Dashboard(address=self.port, **settings), input)._plan())
        self._thread = ThreadPoolExecutor(1)
        self.result = self._thread.submit(asyncio.run, self.runtime.run())
        wait_until(lambda: self.runtime.opened.is_set() or (self.result.done() and self.result.result()))

    def stop(self):
        self.runtime.stop()
        self._thread.shutdown()
        return self.result.result()

    def get(self, path, **headers):
        return get(self.port, path, **headers)

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.get("/metrics").text)
        samples = (sample for family in families for sample in family.samples if sample.name == f"heartwire_{name}")
        return next((sample.value for sample in samples if labels.items() <= sample.labels.items()), None)


def get(port, path, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        return SimpleNamespace(status=response.status, headers=response.headers, text=response.read().decode())
    finally:
        connection.close()


def new_feed(*pieces):
    feed = queue.SimpleQueue()
    for piece in pieces:
        feed.put(piece)
    return feed


def plugged_in():
    plugged = threading.Event()
    plugged.set()
    return plugged
