import base64
import json
import logging
import socket
from typing import ClassVar

import numpy as np
import pytest

import heartwire as hw
from heartwire.nodes import HeartRate
from heartwire.sinks import Dashboard
from heartwire.sinks.dashboard.taps import KEPT, POINTS_PER_SECOND, SignalTap
from tests.helpers import wait_until
from tests.view.rig import Device, Fed, Spikes, detecting, new_feed, plugged_in, signal

ROUTES = ["/", "/page/main.js", "/page/stream", "/healthz", "/metrics"]
TOKEN = "s3cr3t/+&"
IN_URL = "s3cr3t%2F%2B%26"


class Beats(Spikes):
    emits: ClassVar = {"beat": (), "quality": ("state",)}

    def process(self, samples):
        return [event for event in super().process(samples) if event.type in self.emits]


def idle():
    return detecting(Fed(feed=new_feed()))


def test_other_names_and_other_sites_are_refused(serve):
    served = serve(idle())
    for route in ROUTES:
        assert served.get(route, Host=f"other.example:{served.port}").status == 403
        for origin in ("http://other.example", "http://127.0.0.1:1", "null"):
            assert served.get(route, Origin=origin).status == 403
    assert served.get("/", Host="localhost:9000", Origin="http://localhost:9000").status == 200  # through a tunnel
    assert served.get("/", Host=f"[::1]:{served.port}").status == 200
    assert served.get("/page/..%2Fsink.py").status == 404


def test_a_token_guards_every_route_and_stays_out_of_the_log(serve, caplog):
    caplog.set_level(logging.DEBUG)
    served = serve(idle(), token=TOKEN)
    for route in ROUTES:
        assert served.get(route).status == served.get(f"{route}?token=s3cr3t%C3%A9").status == 401
    assert served.get("/metrics", Authorization=f"Bearer {TOKEN}", Host="hub.example").status == 200
    cookie = served.get(f"/?token={IN_URL}").headers["Set-Cookie"].partition(";")[0]
    assert served.get("/healthz", Cookie=cookie).status == 200
    assert served.get("/healthz", Cookie=cookie, Origin="http://other.example").status == 403
    assert served.get(f"/?token={IN_URL}&{'x' * 10000}").status == 400
    assert served.url in caplog.text
    assert "s3cr3t" not in caplog.text + cookie


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"address": "0.0.0.0:8750"}, "needs a token"),
        ({"address": "[::]:8750"}, "needs a token"),
        ({"address": "hub.example:8750"}, "needs a token"),
        ({"address": "http://localhost:8750/?token=s3cr3t"}, "as a port"),
        ({"address": 70000}, "as a port"),
        ({"token": "s3cr3t\n"}, "printable"),
        ({"token": ["s3cr3t"]}, "valid string"),
    ],
)
def test_bad_settings_are_refused_before_anything_opens(settings, message):
    with pytest.raises(hw.InputError, match=message) as error:
        Dashboard(**settings)
    assert "s3cr3t" not in str(error.value)


def test_a_port_that_was_asked_for_and_is_taken_is_an_error(serve):
    with pytest.raises(hw.InputError, match=r"already in use; set another address"):
        serve(idle(), port=serve(idle()).port)


@pytest.mark.parametrize(
    ("then", "expected"),
    [
        ([signal(5)], 61),
        ([signal(25)], None),
        ([signal(5, jolt=[1], beats=[2])], None),
        ([signal(5, jolt=[1], calm=[2])], None),
        ([signal(5, jolt=[1], calm=[2], beats=[3])], 61),
        ([np.full(100, np.nan)], None),
        ([hw.Gap(1, "lost"), signal(3)], None),
    ],
    ids=["holds", "old", "in motion", "after motion", "renewed", "in a gap", "after a gap"],
)
def test_a_heart_rate_is_given_only_while_it_holds(serve, then, expected):
    feed = new_feed(signal(4, beats=[1, 2]))
    served = serve(detecting(Fed(feed=feed)))
    wait_until(lambda: served.metric("heart_rate_bpm", input="spikes") == 61)
    reached = 4 + sum(piece.duration if isinstance(piece, hw.Gap) else len(piece) / 100 for piece in then)
    for piece in then:
        feed.put(piece)
    wait_until(lambda: served.metric("source_position_seconds") == reached)
    assert served.metric("heart_rate_bpm") == expected


def test_bad_quality_from_a_detector_voids_the_rate_from_another_node(serve):
    feed = new_feed(signal(10, beats=range(1, 9)))
    graph = hw.Graph().add("in", Fed(feed=feed)).add("spikes", Beats(), "in").add("rate", HeartRate(), "spikes")
    served = serve(graph, ["spikes", "rate"])
    wait_until(lambda: served.metric("heart_rate_bpm", input="rate") == 60)
    feed.put(signal(4, jolt=[1], calm=[2]))
    wait_until(lambda: served.metric("events_total", type="quality") == 2)
    assert served.metric("heart_rate_bpm", input="rate") is None


def test_health_and_metrics_follow_the_sources(serve):
    chair, other = plugged_in(), plugged_in()
    graph = detecting(Device(plugged=chair)).add("other", Device(plugged=other))
    served = serve(graph, {'a "b"\n\\': "spikes", "other": "other"})

    def health():
        answer = served.get("/healthz")
        return answer.status, json.loads(answer.text)["status"]

    wait_until(lambda: served.metric("heart_rate_bpm", input='a "b"\n\\') == 61)
    assert health() == (200, "ok")
    assert served.metric("sink_dropped_total", sink="view") == 0
    chair.clear()
    wait_until(lambda: health() == (200, "degraded"))
    assert served.metric("heart_rate_bpm") is None
    assert (served.metric("source_up", source="in"), served.metric("source_up", source="other")) == (0, 1)
    other.clear()
    wait_until(lambda: health() == (503, "down"))


def test_a_tab_that_never_reads_holds_nothing_up(serve):
    feed = new_feed(signal(100))
    served = serve(detecting(Fed(feed=feed)))
    with socket.socket() as tab:
        tab.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        tab.connect(("127.0.0.1", served.port))
        tab.sendall(
            b"GET /page/stream HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
            b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: " + base64.b64encode(bytes(16)) + b"\r\n\r\n"
        )
        assert tab.recv(12) == b"HTTP/1.1 101"
        request = b'["in.x", "late", "spikes"]'
        tab.sendall((bytes([0x81, 0x80 | len(request), 0, 0, 0, 0]) + request) * 1000)
        for _ in range(100):
            feed.put(signal(100, beats=range(99)))
        feed.put(None)
        assert served.result.result(60).events["beat"] == 9900


def test_a_fast_signal_is_kept_briefly_and_with_its_peaks():
    spec = hw.SignalSpec(44100, delay=0.25)
    tap, quiet = SignalTap(spec), np.zeros(44100)
    tap.open(spec)
    for _ in range(600):
        tap.push(quiet)
    tap.push(np.where(np.arange(44100) == 22050, 7.0, 0.0))
    tap.close(601)
    pieces = [
        (t, rate, np.frombuffer(base64.b64decode(text), "<f4"))
        for t, rate, text in (item["piece"] for item in tap.read(0)["items"])
    ]
    assert sum(len(values) for *_, values in pieces) == pytest.approx(KEPT * POINTS_PER_SECOND, rel=0.03)
    t, rate, values = pieces[-1]
    assert values.max() == 7
    assert t + values.argmax() / rate == pytest.approx(600.25, abs=0.002)
