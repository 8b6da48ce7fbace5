"""Subgraphs and plugins."""

import sys
from pathlib import Path

import numpy as np
import pytest

import heartwire as hw
from tests.helpers import collect, heartwire, signal_source

PLUGIN = '''
import heartwire

class Gain(heartwire.SignalNode):
    """Multiplies."""

    by: float = 1.0
    """The factor."""

    def process(self, samples):
        return samples * self.by
'''
INNER = """
[sources.x]
type = "replay"
path = "${NOT_SET}"
[nodes]
first = { type = "local_gain:Gain", input = "x", by = 2 }
second = { type = "local_gain:Gain", input = "first", by = 3 }
other = { type = "rectify", input = "x" }
[sinks]
scaled = { type = "null", input = "second" }
rectified = { type = "null", input = "other" }
"""
OUTER = """
[sources.x]
type = "replay"
[nodes.inner]
type = "parts/inner.toml"
input = "x"
second.by = 5
[sinks.out]
type = "null"
input = "inner.scaled"
"""


@pytest.fixture
def graph():
    sys.modules.pop("local_gain", None)
    Path("lib/parts").mkdir(parents=True)
    Path("lib/parts/local_gain.py").write_text(PLUGIN)
    Path("lib/parts/inner.toml").write_text(INNER)
    Path("lib/outer.toml").write_text(OUTER)
    return hw.Graph().add("in", signal_source([np.array([1.0, -1.0])])).add("outer", "lib/outer.toml", "in")


def test_nested_subgraphs_with_overrides(graph):
    assert collect(graph, "outer").samples().tolist() == [10, -10]
    assert collect(graph.set("outer.inner.first.by", 7), "outer.out").samples().tolist() == [35, -35]


def test_an_inner_node_can_be_tapped_and_the_rest_is_not_run(graph):
    assert collect(graph, "outer.inner.first").samples().tolist() == [2, -2]
    plan = graph.add("drop", hw.sinks.Null(), "outer.inner.first")._plan()
    assert [step.name for step in plan.nodes] == ["outer/inner/first"]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("second.by = 5", "second.by = 'x'", r"outer.toml \[nodes.inner\] > parts/inner.toml \[nodes.second\]: by ="),
        ("second.by", "secnd.by", 'unknown inner node "secnd"; did you mean "second"'),
        ("inner.scaled", "inner.scald", 'did you mean "inner.scaled"'),
        ("inner.scaled", "inner", "choose from inner.rectified, inner.scaled"),
        ("parts/inner.toml", "outer.toml", "contains itself"),
        ("parts/inner.toml", "missing.toml", "cannot read the graph"),
    ],
)
def test_faults_in_subgraphs(graph, old, new, expected):
    Path("lib/outer.toml").write_text(OUTER.replace(old, new))
    with pytest.raises(hw.GraphError, match=expected):
        collect(graph, "outer")


def test_a_shipped_graph_gives_the_same_as_a_node(chest):
    outer = hw.Graph().add("mic", hw.sources.Replay(path=chest)).add("heart", "pcg-classic", "mic")
    assert list(outer.events()) == list(hw.Graph.load("pcg-classic").replay(chest).events()) != []


def test_entry_point_plugin(tmp_path, monkeypatch):
    (tmp_path / "packaged_gain.py").write_text(PLUGIN)
    info = tmp_path / "packaged_gain-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: packaged-gain\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[heartwire.nodes]\ngain = packaged_gain:Gain\nbroken = nowhere:Node\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    listing = heartwire("nodes")
    assert ["gain", "node", "Multiplies"] in [line.split() for line in listing.stdout.splitlines()]
    assert 'cannot load type "broken"' in listing.stderr
    Path("g.toml").write_text("""
        sources.s = { type = "simulator", duration = 1, noise = 0 }
        nodes.g = { type = "gain", input = "s.weight", by = 2 }
        sinks.o = { type = "csv", input = "g" }
    """)
    assert heartwire("run", "g.toml").stdout == "t,g\n0.0,140.0\n"


def test_a_graph_from_python_can_be_a_node(chest):
    inner = hw.Graph.load("pcg-classic").set("band.low", 30)
    outer = hw.Graph().add("mic", hw.sources.Replay(path=chest)).add("heart", inner, "mic")
    assert list(outer.events()) == list(inner.replay(chest).events()) != []


def test_a_plugin_hidden_by_another_module_is_refused():
    Path("json.py").write_text(PLUGIN)
    Path("g.toml").write_text('nodes.a = { type = "json:Gain" }')
    with pytest.raises(hw.GraphError, match=r"json\.py is hidden by"):
        hw.Graph.load("g.toml").check()
