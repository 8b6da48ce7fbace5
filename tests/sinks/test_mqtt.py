"""The outbox and the current values. tests/live has the broker."""

import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import pytest

import heartwire as hw
from heartwire.engine.clock import iso
from heartwire.sinks.current import Current
from heartwire.sinks.mqtt.spool import Spool
from tests.sinks.test_recorder import STORED

PATH = Path("outbox.sqlite")


def waiting(spool):
    return [row.payload for row in spool.after(0, 100)]


def test_the_outbox_keeps_the_newest_in_order_across_a_restart():
    with closing(Spool(PATH, 5)) as spool:
        spool.add(("topic", text) for text in "abcdefg")
        spool.mark_delivered(3)
        assert spool.dropped == 2
        with pytest.raises(hw.InputError, match="in use by another run"):
            Spool(PATH, 5)
    with closing(Spool(PATH, 5)) as spool:
        spool.add([("topic", "h")])
        assert waiting(spool) == list("defgh")


def test_a_damaged_page_costs_only_its_own_events():
    with closing(Spool(PATH, 9999)) as spool:
        spool.add(("topic", f"{number:200}") for number in range(2000))
    with PATH.open("r+b") as file:
        file.seek(20 * 4096)
        file.write(bytes(4096))
    with closing(Spool(PATH, 9999)) as spool:
        numbers = [0]
        for _ in range(110):
            numbers += [row.number for row in spool.after(numbers[-1], 20)]
        assert 0 < spool.dropped == 2001 - len(numbers) < 30


def test_a_damaged_outbox_is_set_aside():
    PATH.write_bytes(b"not a database" * 100)
    with closing(Spool(PATH, 5)) as spool:
        spool.add([("topic", "a")])
        assert waiting(spool) == ["a"]
    assert [file.read_bytes() for file in Path().glob("*.damaged-*")] == [b"not a database" * 100]


@pytest.mark.parametrize(
    ("statement", "expected"), [("PRAGMA user_version = 2", "upgrade"), ("CREATE TABLE a (b)", "another")]
)
def test_an_unknown_database_is_left_alone(statement, expected):
    with closing(sqlite3.connect(PATH)) as database:
        database.execute(statement)
    before = PATH.read_bytes()
    with pytest.raises(hw.InputError, match=expected):
        Spool(PATH, 5)
    assert PATH.read_bytes() == before


def test_version_1_still_opens():
    shutil.copy(STORED / "outbox-1.sqlite", PATH)
    with closing(Spool(PATH, 5)) as spool:
        assert spool.after(0, 9) == [(1, "heartwire/den/events/chair/beat", '{"type": "beat", "t": 1.5, "id": "a-1"}')]


def progress(t, since=0.0, age=0.0):
    return hw.Event("progress", t, since=since, time=iso(time.time() - age))


def source(state, t=0):
    return hw.Event("source", t, source="mote", state=state, inputs=["chair"])


@pytest.mark.parametrize(
    ("then", "expected"),
    [
        (lambda: [progress(115)], 61.0),
        (lambda: [progress(125)], None),
        (lambda: [progress(101, age=30)], None),  # a backlog
        (lambda: [progress(101, since=None)], None),  # in a gap
        (lambda: [progress(102, since=101)], None),  # after it
        (lambda: [hw.Event("quality", 101, state="motion"), hw.Event("quality", 102, state="good")], None),
        (lambda: [hw.Event("occupancy", 101, occupied=False)], None),
        (lambda: [hw.Event("quality", 101, state="motion"), hw.Event("heart_rate", 102, bpm=80), progress(103)], None),
        (lambda: [source("wrong_rate")], None),
        (lambda: [source("silent")], None),
        (lambda: [source("disconnected", 103), source("streaming", 104)], None),
    ],
)
def test_a_heart_rate_is_shown_only_while_it_holds(then, expected):
    current = Current({"chair": hw.EventSpec()}, stale_after=20, live=True)
    for event in [source("streaming"), hw.Event("heart_rate", 100, bpm=61.02), progress(100), *then()]:
        current.update(event if event.type == "source" else hw.Event(**event, input="chair"))
    assert current.values()["chair"]["heart_rate"] == expected


@pytest.mark.parametrize(
    "setting", [{"host": "mqtt://me:s3cr3t@broker"}, {"password": "s3cr3t"}, {"password": ["s3cr3t"]}]
)
def test_an_error_does_not_show_a_secret(setting):
    with pytest.raises((ValueError, hw.InputError)) as error:
        hw.sinks.Mqtt(**setting)
    assert "s3cr3t" not in str(error.value) + repr(hw.sinks.Mqtt(username="me", password="s3cr3t"))
