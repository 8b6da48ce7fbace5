from pathlib import Path

import pytest

import heartwire as hw

BASE = """
[sources.mic]
type = "simulator"
duration = 2

[nodes.band]
type = "bandpass"
input = "mic.bcg"
low = 2
high = 20

[sinks.drop]
type = "null"
input = "band"
"""


def problems(text):
    Path("g.toml").write_text(text, encoding="utf-8")
    with pytest.raises(hw.GraphError) as caught:
        hw.Graph.load("g.toml").check()
    return caught.value.problems


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"bandpass"', '"bandpas"', '[nodes.band]: unknown type "bandpas"; did you mean "bandpass"?'),
        ("high =", "hihg =", '[nodes.band]: unknown parameter "hihg"; did you mean "high"?'),
        ("high = 20", "", '[nodes.band]: parameter "high" is missing'),
        ("low = 2", 'low = 2\norder = "four"', "[nodes.band]: order = 'four': should be a valid integer"),
        ("low = 2", 'low = "2"', "[nodes.band]: low = '2': should be a valid number"),
        ("low = 2", "low = true", "[nodes.band]: low = True: should be a valid number"),
        ("low = 2", "low = nan", "[nodes.band]: low = nan: should be a finite number"),
        ("low = 2", "low = -1", "[nodes.band]: low = -1: should be greater than 0"),
        ("low = 2", "low = 30", "[nodes.band]: low = 30 Hz must be below high = 20 Hz"),
        ("high = 20", "high = 200", "[nodes.band]: high = 200 Hz is not below the Nyquist frequency, 50 Hz"),
        ("mic.bcg", "mic.bcgg", '[nodes.band]: unknown port "mic.bcgg"; did you mean "mic.bcg"?'),
        ("mic.bcg", "mic", '[nodes.band]: "mic" has several outputs; choose from mic.bcg'),
        ("mic.bcg", "mic.truth", '[nodes.band]: takes a signal, but input "mic.truth" gives events'),
        ('"mic.bcg"', '["mic.bcg", "mic.ppg"]', "[nodes.band]: takes one signal, but is given 2"),
        ('"mic.bcg"', '{ signl = "mic.bcg" }', '[nodes.band]: unknown input port "signl"; did you mean "signal"?'),
        ('input = "band"', 'input = "bnad"', '[sinks.drop]: unknown input "bnad"; did you mean "band"?'),
        ('input = "band"', 'input = "band.out"', '[sinks.drop]: unknown port "band.out"; did you mean "band"?'),
        ('"null"', '"jsonl"', '[sinks.drop]: takes events, but input "band" gives a signal'),
        ('input = "band"', 'input = "mic.ppg"', "[nodes.band]: unused"),
        ('"null"', '"lowpass"', '[sinks.drop]: type "lowpass" belongs under [nodes.drop]'),
        ('type = "bandpass"', "", '[nodes.band]: needs type = "..."'),
        ('"bandpass"', '"nowhere:Node"', '[nodes.band]: cannot load type "nowhere:Node": ModuleNotFoundError'),
        ('"bandpass"', '"pathlib:Path"', '[nodes.band]: "pathlib:Path" is not a subclass'),
        ("low = 2", 'low = "${NOT_SET}"', "[nodes.band]: low: environment variable NOT_SET is not set"),
    ],
)
def test_one_fault_gives_one_message(old, new, expected):
    (problem,) = problems(BASE.replace(old, new))
    assert problem.startswith(f"g.toml {expected}")


def test_all_faults_come_at_once_even_along_one_chain():
    found = problems("""
        [sources.mic]
        type = "simulator"
        [nodes]
        a = { type = "lowpas", input = "mic.bcg", cutoff = 5 }
        b = { type = "highpass", input = "a", cutoff = 1, order = 2.5 }
        c = { type = "notch", input = "b", frequency = 60, quality = 3 }
        d = { type = "heart_rate", input = "c" }
        e = { type = "rectify", input = "f" }
        f = { type = "rectify", input = "e" }
        g = { type = "rectify", input = "mic.ppg" }
        [sinks.out]
        type = "wav"
        input = "d"
        [sink.other]
    """)
    expected = ['did you mean "sinks"', "a]: unknown type", "b]: order", "c]: unknown parameter", "c]: frequency"]
    expected += ["d]: takes events", "]: cycle: ", "g]: unused", "out]: takes a signal"]
    assert [sum(text in problem for problem in found) for text in expected] == [1] * len(found)


def test_rates_propagate():
    slower = BASE.replace("mic.bcg", "slow") + '[nodes.slow]\ntype = "resample"\ninput = "mic.pcg"\nrate = 30'
    assert "15 Hz, of its 30 Hz input" in problems(slower)[0]


def test_a_node_wired_to_the_wrong_events():
    graph = hw.Graph.load("pcg-classic").add("wrong", hw.nodes.HeartRate(), "onsets")
    with pytest.raises(hw.GraphError, match=r"needs beat or .* but its input gives sound"):
        graph.add("drop", hw.sinks.Null(), "wrong").check()


def test_two_sinks_cannot_share_a_file():
    sinks = "".join(f'[sinks.{name}]\ntype = "csv"\ninput = "band"\npath = "x.csv"\n' for name in "ab")
    assert "x.csv is also used by g.toml [sinks.a]" in problems(BASE + sinks)[0]


def test_a_recording_cannot_run_beside_a_live_source():
    other = '[sources.b]\ntype = "simulator"\nlive = true\n[sinks.c]\ntype = "null"\ninput = "b.pcg"'
    assert "beside a live source" in problems(BASE + other)[0]


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"[nodes.a\n", "not valid TOML: .* line 1"),
        (b'path = "C:\\Users\\me"', "single quotes"),
        ("\n# caf\u00e9".encode("cp1252"), "line 2 is not UTF-8"),
        (b"RIFF\0\0\0\0WAVE", "the graph comes first"),
        (b"", "no \\[sources.NAME\\]"),
        (b"nodes = 3", "a table of its own"),
        (b'[sinks.a]\ntype = "null"\ninput = 3', "input must be"),
        (b'[sinks.a]\ntype = "null"\n[nodes.a]\ntype = "rectify"', "already taken"),
    ],
)
def test_malformed_files(data, expected):
    Path("g.toml").write_bytes(data)
    with pytest.raises(hw.GraphError, match=expected):
        hw.Graph.load("g.toml").check()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_notepad(encoding):
    Path("g.toml").write_text(f"# \uc2ec\uc74c{BASE}", encoding=encoding, newline="\r\n")
    assert hw.Graph.load("g.toml").run().seconds == 2


def test_environment_values(monkeypatch):
    monkeypatch.setenv("LOW", "3.5")
    monkeypatch.setenv("NAME", "007")
    monkeypatch.setenv("BLANK", "")
    text = BASE.replace("low = 2", 'low = "${LOW}"').replace("high = 20", 'high = "${BLANK:-15}"')
    Path("g.toml").write_text(text + '[sinks.b]\ntype = "console"\ninput = "mic.truth"\nlabel = "${NAME} $${NAME}"')
    plan = hw.Graph.load("g.toml")._plan()
    assert (plan.nodes[0].part.low, plan.nodes[0].part.high) == (3.5, 15)
    assert [step.part.label for step in plan.sinks if step.name == "b"] == ["007 ${NAME}"]


def test_messages_do_not_show_the_environment(monkeypatch):
    monkeypatch.setenv("SECRET", "hunter2")
    assert problems(BASE.replace("low = 2", 'low = "${SECRET}"')) == (
        "g.toml [nodes.band]: low = '${SECRET}': should be a valid number",
    )
