import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import heartwire as hw
from heartwire.sinks import Dashboard, Null
from heartwire.sinks.dashboard.layout import Layout
from heartwire.sources import Simulator
from tests.rigs.run import Run
from tests.view.rig import get


def dashboards(graph):
    return [step for step in graph._plan().sinks if isinstance(step.part, Dashboard)]


def panels(graph):
    plan = graph._plan()
    (step,) = [step for step in plan.sinks if isinstance(step.part, Dashboard)]
    return [(panel.title, panel.inputs, panel.signals) for panel in Layout(plan, step).panels]


def test_a_viewed_replay_writes_the_same_events_and_its_page_outlives_it(chest, cli):
    cli("run", "pcg", chest, "--end", 10, "--out", "plain.jsonl")
    options = ["--end", 10, "--out", "viewed.jsonl", "--view", "--speed", 50, "--set", "view.stale_after=5"]
    with Run("pcg", chest, *options, HEARTWIRE_VIEW_TOKEN="s3cr3t") as run:
        run.until(lambda: "stays up" in run.log())
        assert Path("viewed.jsonl").read_text() == Path("plain.jsonl").read_text() != ""
        port, query = re.search(r"http://127.0.0.1:(\d+)/(\S+)", run.log()).groups()
        assert json.loads(get(int(port), f"/healthz{query}").text)["status"] == "ended"
        assert run.stop().log().count("s3cr3t") == 1


def test_view_plays_in_real_time_unless_told_otherwise(chest):
    def speed(**options):
        return hw.Graph.load("pcg").replay(chest, **options).view()._plan().sources[0].part.speed

    assert (speed(), speed(speed=4)) == (1, 4)


@pytest.mark.parametrize("command", [["demo"], ["run", "home-hub"]])
def test_view_refuses_an_open_address_without_a_token(cli, monkeypatch, command):
    monkeypatch.setenv("HEARTWIRE_VIEW_ADDRESS", "0.0.0.0:8750")
    assert "HEARTWIRE_VIEW_TOKEN" in cli(*command, "--view", status=2).stderr


def test_the_hub_has_a_dashboard_only_when_asked_and_never_two(monkeypatch):
    monkeypatch.delenv("HEARTWIRE_VIEW_ADDRESS")
    assert not dashboards(hw.Graph.load("home-hub"))
    assert len(dashboards(hw.Graph.load("home-hub").view())) == 1
    monkeypatch.setenv("HEARTWIRE_VIEW_ADDRESS", "8751")
    assert panels(hw.Graph.load("home-hub")) == [("chair", ["chair"], ["chair.bcg", "chair.weight"])]


def test_signals_and_events_of_one_sensor_share_a_panel():
    assert panels(hw.Graph.load("vtt").view()) == [("pcg", ["sounds", "rate"], ["pcg.signal", "ppg.signal"])]
    assert panels(hw.Graph.load("lab-rig").view()) == [
        ("chair", ["chair"], ["chair.bcg", "chair.weight", "bcg_filtered"])
    ]


def test_a_source_with_events_of_its_own_has_them_on_its_signals():
    graph = hw.Graph().add("s", Simulator()).add("out", Null(), ["s.pcg", "s.truth"])
    assert panels(graph.view()) == [("s.truth", ["s.truth"], ["s.pcg"])]


def test_a_run_without_a_dashboard_leaves_the_web_library_alone():
    code = """
import sys, heartwire as hw
from heartwire.sinks import Null
from heartwire.sources import Simulator
hw.Graph().add("person", Simulator(duration=1)).add("out", Null(), "person.truth").run()
print("aiohttp" in sys.modules, "heartwire.sinks.dashboard" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["False", "True"]
