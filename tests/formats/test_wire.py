from contextlib import suppress

import msgpack
import numpy as np
import pytest

import heartwire as hw
from heartwire.formats import wire
from heartwire.formats.events import to_json

SPEC = hw.SignalSpec(8000, "Pa", "chest", 0.01)
ODD = [None, True, -1, 2**63, 1e300, float("nan"), "", "x", b"", b"123", [], [1], [[], {}], {}, {"type": 1}]


def payloads():
    encoder = wire.Encoder({"pcg": SPEC}, live=True)
    block = hw.Block("pcg", 1.5, np.arange(4.0), "no data", (0.0, 1.7e9))
    gap = hw.Event("gap", 2, duration=np.float64(0.5), reason="no data", input="beats")
    return [payload for _, payload in (*encoder.encode(block), *encoder.encode(gap), encoder.end(True))]


def test_what_is_sent_is_what_arrives():
    signal, event, end = map(wire.decode, payloads())
    assert (signal.spec, signal.body.t, signal.body.gap, signal.body.clock) == (SPEC, 1.5, "no data", (0, 1.7e9))
    assert signal.body.samples.tolist() == [0, 1, 2, 3]
    assert event.body == {"type": "gap", "t": 2, "duration": 0.5, "reason": "no data", "input": "beats"}
    assert (end.body, end.complete) == (None, True)


def test_a_long_block_goes_in_pieces_that_a_subscriber_accepts():
    sent = wire.Encoder({"pcg": SPEC}, live=False).encode(hw.Block("pcg", 0, np.arange(100_000.0)))
    messages = [wire.decode(payload) for _, payload in sent]
    assert max(len(payload) for _, payload in sent) < wire.LARGEST_MESSAGE
    assert [message.seq for message in messages] == list(range(13))
    assert all(round(8000 * message.body.t) == message.body.samples[0] for message in messages)


def test_a_newer_version_is_refused_and_a_new_field_is_not():
    fields = msgpack.unpackb(payloads()[0])
    assert wire.decode(msgpack.packb(fields | {"new": 1}))
    with pytest.raises(wire.NewerFormatError, match="upgrade"):
        wire.decode(msgpack.packb(fields | {"v": 2}))


def mutations(payload):
    random, fields = np.random.default_rng(0), msgpack.unpackb(payload)
    yield from (payload[:length] for length in range(len(payload)))
    yield from (random.bytes(random.integers(40)) for _ in range(1000))
    for at in random.integers(4, len(payload), 3000):
        yield payload[:at] + random.bytes(1) + payload[at + 1 :]
    for value in ODD:
        yield from (msgpack.packb(fields | {key: value}) for key in fields.keys() - {"v"})
        event = fields.get("event", {})
        yield from (msgpack.packb(fields | {"event": event | {key: value}}) for key in [*event, "self"])
    yield b"\x91" * 100_000


def decoded(payload):
    with suppress(wire.NewerFormatError):
        return wire.decode(payload)


@pytest.mark.parametrize("payload", payloads(), ids=["signal", "event", "end"])
def test_any_bytes_give_a_sound_message_or_none(payload):
    for message in filter(None, map(decoded, mutations(payload))):
        if isinstance(message.body, hw.Event):
            assert to_json(message.body)
        assert message.body is None or 0 <= message.body.t < 1e10
