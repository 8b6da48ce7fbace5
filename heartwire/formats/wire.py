"""Blocks and events as msgpack, for ZMQ and for recordings. docs/formats.md describes it."""

import json
import math
import uuid
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import msgpack
import numpy as np

from heartwire.engine.messages import Block, Event, SignalSpec, Spec

VERSION = 1
OWN = "heartwire"
"""Stands for the input in the topics of the run's own messages."""
MOST_SAMPLES = 1 << 13
LARGEST_MESSAGE = 1 << 18
_LATEST = 1e10
"""Seconds, as a stream time or as a Unix time."""


class Encoder:
    def __init__(self, inputs: Mapping[str, Spec], live: bool) -> None:
        self.run = uuid.uuid4().hex[:16]
        self.sent: Counter[str] = Counter()
        self._by_input: Counter[str] = Counter()
        self._inputs = list(inputs)
        self._common = {"v": VERSION, "run": self.run, "live": live}
        self._signals: dict[str, dict[str, Any]] = {
            name: {"input": name, "rate": spec.rate, "unit": spec.unit, "channel": spec.channel, "delay": spec.delay}
            for name, spec in inputs.items()
            if isinstance(spec, SignalSpec)
        }

    def encode(self, message: Block | Event) -> list[tuple[str, bytes]]:
        """Topics and payloads."""
        if isinstance(message, Event):
            name = message.get("input", OWN)
            return [self._pack(f"{name}/{message.type}", kind="event", input=name, event=dict(message))]
        about, packed = self._signals[message.input], []
        for first in range(0, len(message.samples) or 1, MOST_SAMPLES):
            t, samples = message.t + first / about["rate"], message.samples[first : first + MOST_SAMPLES]
            times: dict[str, Any] = {"t": t, "time": message.clock and t + message.clock[1], "clock": message.clock}
            times["delay"] = about["delay"] if message.delay is None else message.delay
            fields = {**about, **times, "gap": message.gap or None, "samples": samples.astype("<f8").tobytes()}
            packed.append(self._pack(f"{message.input}/samples", kind="signal", **fields))
        return packed

    def end(self, complete: bool) -> tuple[str, bytes]:
        return self._pack(f"{OWN}/end", kind="end", complete=complete, **self.tally())

    def tally(self) -> dict[str, Any]:
        return {"sent": dict(self.sent), "inputs": {name: self._by_input[name] for name in self._inputs}}

    def _pack(self, topic: str, **fields: Any) -> tuple[str, bytes]:
        name = fields.get("input", OWN)
        numbers = {"seq": self.sent[topic], "input_seq": self._by_input[name]}
        payload = msgpack.packb({**self._common, **numbers, **fields}, default=_plain)
        self.sent[topic] += 1
        self._by_input[name] += 1
        return topic, payload


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return dict(value) if isinstance(value, Mapping) else str(value)


@dataclass(frozen=True)
class Message:
    run: str
    seq: int
    """Among all the messages of its input."""
    live: bool
    input: str
    body: Block | Event | None
    """None at the end of a run."""
    spec: SignalSpec | None = None
    complete: bool = True
    inputs: Mapping[str, int] | None = None
    """In the status and at the end: how many messages each input has had."""


class NewerFormatError(Exception):
    pass


def decode(payload: bytes) -> Message | None:
    """None if it is malformed."""
    try:
        fields = msgpack.unpackb(payload)
        if _of(int, fields["v"]) > VERSION:
            raise NewerFormatError(
                f"it is in format version {fields['v']}, and this heartwire reads {VERSION}; upgrade"
            )
        head = _of(str, fields["run"]), _of(int, fields.get("input_seq", fields["seq"])), _of(bool, fields["live"])
        if fields["kind"] == "end":
            return Message(*head, OWN, None, complete=_of(bool, fields["complete"]), inputs=_inputs(fields))
        name = _of(str, fields["input"])
        if fields["kind"] == "event":
            event = _event(fields["event"])
            return Message(*head, name, event, inputs=_inputs(event) if (name, event.type) == (OWN, "status") else None)
        spec = _spec(fields)
        return Message(*head, name, _block(name, fields, spec.delay), spec)
    except (ValueError, TypeError, LookupError, RecursionError, msgpack.UnpackException):
        return None


def _inputs(fields: Mapping[str, Any]) -> dict[str, int] | None:
    return {name: _of(int, count) for name, count in _of(dict, fields.get("inputs", {})).items()} or None


def _event(fields: Any) -> Event:
    json.dumps(fields)  # refuses what no sink could write
    _of(str, fields["type"])
    _seconds(fields["t"])
    if fields["type"] == "gap":
        _seconds(fields["duration"])
        _of(str, fields.get("channel", ""))
        _of(str, fields["reason"])
    return Event(**fields)


def _block(name: str, fields: Any, delay: float) -> Block:
    clock = fields.get("clock") and (_seconds(fields["clock"][0]), _seconds(fields["clock"][1]))
    samples = np.frombuffer(_of(bytes, fields["samples"]), "<f8").astype(np.float64)
    return Block(name, _seconds(fields["t"]), samples, _of(str, fields.get("gap") or ""), clock or None, delay)


def _spec(fields: Any) -> SignalSpec:
    if not 0 < (rate := float(fields["rate"])) < math.inf or not abs(delay := float(fields.get("delay", 0))) < 3600:
        raise ValueError
    return SignalSpec(rate, _of(str, fields.get("unit", "")), _of(str, fields.get("channel", "")), delay)


def _of(kind: type, value: Any) -> Any:
    if type(value) is not kind:
        raise TypeError
    return value


def _seconds(value: Any) -> float:
    if not 0 <= value < _LATEST:
        raise ValueError
    return float(value)
