import asyncio
import subprocess
import sys
import threading

import numpy as np
import pytest

import heartwire as hw
from heartwire import nodes
from tests.helpers import person


def test_a_chain_of_apply_gives_what_the_graph_gives():
    data = hw.Signal(person()["pcg"], 1000)
    graph = hw.Graph.load("pcg-classic").replay(data.samples, rate=1000)
    for step in graph._plan().nodes[:-1]:
        data = hw.apply(step.part, data)
    assert data == [event for event in graph.events() if event.type != "heart_rate"] != []


def test_apply_takes_any_array_and_keeps_its_gaps():
    assert hw.apply(nodes.Rectify(), [1, -2], rate=np.int64(5)).samples.tolist() == [1, 2]
    np.testing.assert_array_equal(hw.apply(nodes.Rectify(), [-1, np.nan, 2, np.nan], rate=5), [1, np.nan, 2, np.nan])
    assert len(hw.apply(nodes.Resample(rate=7), [], rate=5)) == 0


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        (lambda: hw.apply(nodes.Rectify(), [1.0]), "give rate=HZ"),
        (lambda: hw.apply(nodes.Rectify(), np.ones((3, 2)), rate=1), "pick a channel"),
        (lambda: hw.apply(nodes.Lowpass(cutoff=9), [1.0], rate=10), "Nyquist"),
        (lambda: nodes.Lowpass(cutof=9), 'did you mean "cutoff"'),
        (lambda: hw.Graph.load("pcg-clasic"), 'did you mean "pcg-classic"'),
        (lambda: hw.Graph.load("pcg-classic").set("bnad.low", 1), 'did you mean "band"'),
        (lambda: hw.Graph.load("pcg-classic").replay(np.ones(9)).check(), "give rate=HZ"),
        (lambda: hw.Graph.load("vtt-classic").replay(np.ones((2, 999)), rate=500).check(), "transposed"),
        (lambda: hw.Graph.load("pcg-classic").run(), "needs a recording"),
    ],
)
def test_mistakes_name_the_way_out(call, expected):
    with pytest.raises(hw.InputError, match=expected):
        call()


def test_changing_a_graph_leaves_the_original_alone(chest):
    graph = hw.Graph.load("pcg-classic").replay(chest)
    before = list(graph.events())
    assert list(graph.set("band.low", 30).events()) != before == list(graph.events())


def endless():
    return hw.Graph().add("person", hw.sources.Simulator()).add("out", hw.sinks.Null(), "person.truth")


def test_leaving_the_loop_ends_the_run():
    for event in endless().events():
        if event.t > 10:
            break
    for thread in threading.enumerate():
        if thread.name == "heartwire":
            thread.join(30)
            assert not thread.is_alive()


def test_an_unfinished_iterator_does_not_keep_the_program_alive():
    code = "import heartwire as hw; g = hw.Graph().add('p', hw.sources.Simulator())"
    code += "; events = g.add('o', hw.sinks.Null(), 'p.truth').events(); print(next(events).type)"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=100)
    assert (result.stdout, result.stderr, result.returncode) == ("quality\n", "", 0)


def test_it_runs_inside_a_running_event_loop(chest):
    async def notebook_cell():
        return hw.Graph.load("pcg-classic").replay(chest).write_to("a.csv").run()

    assert asyncio.run(notebook_cell()).events["S1"] == 35
