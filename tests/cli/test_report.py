import html
import json
import re
import subprocess
import sys
import tracemalloc
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import edfio
import numpy as np
import pytest
import soundfile
from matplotlib.colors import to_rgb
from matplotlib.image import imread

import heartwire as hw
from heartwire.report.marks import RED
from heartwire.sources import Simulator
from tests.helpers import DETECTORS, matched, person, simulate, times

AWKWARD = "<b>$\\x^$ 심음"


class Chart:
    """One chart of an HTML report, read back into seconds."""

    def __init__(self, markup):
        self.svg = ElementTree.fromstring(markup)
        self.kind, self.title = self.svg.get("class").split()[0], self.svg.get("aria-label")
        self.start, self.end = float(self.svg.get("data-start")), float(self.svg.get("data-end"))

    def seconds(self, percent):
        return self.start + float(percent.rstrip("%")) / 100 * (self.end - self.start)

    def marks(self, label):
        return [self.seconds(text.get("x")) for text in self.svg.iter("text") if text.text == label]

    def shades(self):
        boxes = [(self.seconds(box.get("x")), box.get("width")) for box in self.svg.iter("rect") if box.get("x")]
        return [(start, start + self.seconds(width) - self.start) for start, width in boxes]

    def runs(self):
        """The times and heights of each unbroken part of its last line."""
        for run in list(self.svg.iter("path"))[-1].get("d").split("M")[1:]:
            x, y = np.array(re.findall(r"-?\d+", run), float).reshape(-1, 2).cumsum(axis=0).T
            yield self.start + x / 10000 * (self.end - self.start), -y

    def peak(self, near, reach):
        t, height = np.concatenate(list(self.runs()), axis=1)
        inside = np.abs(t - near) <= reach
        return t[inside][height[inside].argmax()]


class Report:
    def __init__(self, markup):
        self.markup = markup
        self.text = html.unescape(re.sub(r"<[^>]*>", " ", re.sub(r"(?s)<(svg|style).*?</\1>", "", markup)))
        self.text = " ".join(self.text.split())

    def charts(self, kind, title=""):
        charts = map(Chart, re.findall(r'(?s)<svg class.*?class="frame".*?</svg>', self.markup))
        return [chart for chart in charts if chart.kind == kind and title in chart.title]

    def marks(self, label):
        return np.array([t for chart in self.charts("excerpt") for t in chart.marks(label)])

    def figure(self, pattern):
        return float(re.search(pattern.replace("#", r"([\d.]+)"), self.text)[1])

    def sections(self):
        return list(map(Report, self.markup.split("<section>")[1:]))


@pytest.fixture
def report(cli):
    def make(*arguments):
        cli("report", *arguments, "--out", "report.html", "--overwrite")
        return Report(Path("report.html").read_text(encoding="utf-8"))

    return make


@cache
def sitting():
    samples, truth = simulate("bcg", duration=110, bpm=66, motion=[[80, 88]])
    samples[4000:4500] = np.nan
    return samples, truth


@pytest.fixture
def chair():
    soundfile.write("chair.wav", sitting()[0], 100, "FLOAT")
    return "chair.wav"


def graph_of(nodes, outputs):
    text = f'[sources.x]\ntype = "replay"\n{nodes}\n[sinks.out]\ntype = "null"\ninput = {outputs}'
    Path("mine.toml").write_text(text, encoding="utf-8")
    return "mine.toml"


class Says(hw.Detector):
    """A plugin that declares nothing. It gives these events in each stretch, timed from its start."""

    events: str

    def start(self, spec):
        self._start = spec.start

    def process(self, samples):
        return ()

    def latency(self):
        return 100.0

    def flush(self):
        return [hw.Event(**event | {"t": self._start + event["t"]}) for event in json.loads(self.events)]


def graph_that_says(*events):
    return graph_of(f"[nodes.says]\ntype = '{__name__}:Says'\ninput = 'x'\nevents = '{json.dumps(events)}'", '"says"')


def test_beats_are_marked_on_their_waves_after_a_start_and_a_gap(report, chair):
    page = report("bcg", chair, "--start", 7.5)
    marks, truth = page.marks("▼"), times(sitting()[1], "beat")
    assert matched(truth, marks, 0.02) >= 0.98
    assert matched(marks, truth[(truth > 48) & (truth < 78)], 0.02) == 1
    for strip in page.charts("excerpt"):
        inner = [t for t in strip.marks("▼") if strip.start + 0.1 < t < strip.end - 0.1 and not 78 < t < 90]
        assert [strip.peak(t, 0.3) for t in inner] == pytest.approx(inner, abs=0.02)
    assert page.charts("excerpt")[0].start == 7.5
    assert page.charts("average")[0].peak(0, 1) == pytest.approx(0, abs=0.01)
    assert page.figure("median of # beats") == len(marks)
    assert page.figure("Heart rate # bpm") == pytest.approx(66, abs=1)
    assert page.figure("Breathing # /min") == pytest.approx(15, abs=1)


def test_gaps_and_movement_are_shaded_and_break_the_heart_rate(report, chair):
    page = report("bcg", chair)
    (rate,) = page.charts("reading", "Heart rate")
    assert pytest.approx((40, 45), abs=0.02) in rate.shades()
    assert pytest.approx((80, 88), abs=2) in rate.shades()
    assert np.searchsorted([45, 88], [t[0] for t, _ in rate.runs()]).tolist() == [0, 1, 2]
    assert not any(t[0] < bad < t[-1] for t, _ in rate.runs() for bad in (42, 84))
    assert page.figure("Usable #%") == pytest.approx(100 * (110 - 5 - 8) / 110, abs=4)
    assert "1 gap in bcg, 5 s in all: invalid samples" in page.text


def test_a_line_breaks_at_a_gap_however_short(report):
    samples = np.ones(1000)
    samples[500] = np.nan
    soundfile.write("in.wav", samples, 100, "FLOAT")
    graph = graph_that_says(*({"type": "heart_rate", "t": second + 0.5, "bpm": 60} for second in range(5)))
    (rate,) = report(graph, "in.wav").charts("reading")
    assert [len(t) for t, _ in rate.runs()] == [5, 5]


@pytest.mark.parametrize("graph", DETECTORS)
def test_every_shipped_graph(report, graph):
    roles = ["pcg", "ppg"] if "vtt" in graph else ["bcg" if "bcg" in graph else "pcg"]
    soundfile.write("in.wav", np.column_stack([person()[role] for role in roles]), 1000)
    page = report(graph, "in.wav")
    kind, label = ("beat", "▼") if "bcg" in graph else ("S1", "S1")
    found = times(list(hw.Graph.load(graph).replay("in.wav").events()), kind)
    assert page.marks(label) == pytest.approx(found, abs=0.002)
    assert page.figure("Heart rate # bpm") == pytest.approx(70, abs=2)
    assert len(page.charts("average")) == len(roles)
    assert ("Transit time" in page.text) == ("vtt" in graph)
    assert ("Classed as" in page.text) == (graph == "pcg-classify")
    assert "research and wellness. This is not a medical device" in page.text
    assert not re.search(r"https?:|src=|href=|url\(|@import|<script", page.markup)


def test_each_stretch_gets_its_own_murmur_verdict(report):
    (loud, _), (clean, _) = simulate("pcg", duration=12, murmur="systolic"), simulate("pcg", duration=12)
    soundfile.write("in.wav", np.concatenate([loud, [np.nan], clean, [np.nan], clean[:3000]]), 2000, "FLOAT")
    verdicts = re.findall(r"Up to [\d:]+: ([\w ]+) \(", report("pcg", "in.wav").text)
    assert verdicts == ["Possible systolic murmur", "No murmur detected", "Cannot tell"]


def test_the_hub_gives_each_sensor_its_own_rate(report):
    sensors = {"bcg": Simulator(duration=30, bpm=60), "pcg": Simulator(duration=30, bpm=90)}
    graph = hw.Graph().add("chair", sensors["bcg"]).add("scope", sensors["pcg"])
    wires = {"bcg": "chair.bcg", "weight": "chair.weight", "pcg": "scope.pcg"}
    graph.add("recorder", hw.sinks.Recorder(path="recordings"), wires).run()
    page = report("home-hub", "recordings", "--set", "mqtt.password=hunter2")
    chair, stethoscope = page.sections()
    assert chair.figure("Heart rate # bpm") == pytest.approx(60, abs=1)
    assert stethoscope.figure("Heart rate # bpm") == pytest.approx(90, abs=1)
    assert chair.charts("overview", "weight")
    assert not len(chair.marks("S1"))
    assert "hunter2" not in page.markup


def test_two_detectors_on_one_signal_are_not_mixed(report, chair):
    nodes = "".join(f'[nodes.{name}]\ntype = "{name}"\ninput = {{ bcg = "x" }}\n' for name in ("bcg", "bcg-classic"))
    sections = report(graph_of(nodes, '["bcg", "bcg-classic"]'), chair, "--end", 35).sections()
    assert [each.figure("Beats marked #") for each in sections] == pytest.approx([38, 38], abs=2)


@pytest.mark.parametrize("graph", ["bcg", "pcg"])
@pytest.mark.parametrize("samples", [np.zeros(0), np.zeros(20000), np.random.default_rng(0).normal(0, 0.1, 20000)])
def test_no_heart_gives_no_rate(report, graph, samples):
    soundfile.write("in.wav", samples, 1000)
    page = report(graph, "in.wav")
    assert "No heartbeat was found" in page.text
    assert "Usable 0%" in page.text
    assert not re.search("bpm|No murmur", page.text)
    assert not page.charts("average")


def test_a_filter_is_drawn_without_its_delay(report):
    t = np.arange(800) / 100
    soundfile.write("in.wav", np.exp(-(((t - 5) / 0.3) ** 2)), 100, "FLOAT")
    page = report(graph_of('[nodes.mean]\ntype = "moving_average"\ninput = "x"\nwindow = 0.6', '"mean"'), "in.wav")
    assert [strip.peak(5, 2) for strip in page.charts("excerpt")] == pytest.approx([5, 5], abs=0.02)
    assert "This graph does not measure it" in page.text


def test_splits_gallops_and_unknown_events(report, chest):
    graph = graph_that_says(
        {"type": "S2", "t": 1.0},
        {"type": "s2_split", "t": 1.0, "seconds": 0.04, "paradoxical": True},
        {"type": "gallop", "t": 1.0, "seconds": 0.15},
        {"type": "s2_split", "t": 2.0, "seconds": 0.0},
        {"type": "s2_split", "t": 3.0, "seconds": None},
        {"type": "heart_rate", "t": 3.0, "bpm": "fast"},
        {"type": AWKWARD, "t": 4.25},
        {"type": "class", "t": 5.0, "scope": "cycle", "label": "passing"},
        {"type": "class", "t": 6.0, "scope": "recording", "label": AWKWARD, "scores": {AWKWARD: 0.9}},
    )
    page = report(graph, chest)
    assert "split in 1 and single in 1 of the beats that could be read; it cannot tell in 1 more" in page.text
    assert "gave 40 ms. The second part was the louder" in page.text
    assert "found in 1 beat of 3, typically 150 ms after S2" in page.text
    assert [*page.marks("S3"), *page.marks("◆")] == pytest.approx([1.15, 4.25], abs=0.002)
    assert f"Classed as “{AWKWARD}” (scores: {AWKWARD} 0.90)" in page.text
    assert "passing" not in page.text
    assert AWKWARD not in page.markup


def test_names_stay_text(report, cli):
    signal = edfio.EdfSignal(person()["pcg"][:6000], 1000, label="<i>$\\x$", physical_dimension="$<u>$")
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(2.5, None, AWKWARD)]).write(file := "<s>$^$ 심음.edf")
    page = report(graph_of("", '"x"'), file)
    assert f"M1 at 0:02.5: {AWKWARD}" in page.text
    assert page.marks("M1") == pytest.approx([2.5], abs=0.002)
    assert all(name in page.text for name in (file, signal.label, signal.physical_dimension))
    assert not re.search(r"<[ius]>|<b>\$", page.markup)
    cli("report", "pcg", file, "--channel", "pcg=0", "--out", "report.png")
    picture = imread("report.png")[..., :3]
    assert (np.abs(picture[:, ::4] - to_rgb(RED)).max(axis=2) < 0.05).sum() > 125  # the heart rate and the marks


def test_a_long_recording_gives_excerpts_by_rule_and_is_not_held(report):
    with soundfile.SoundFile("in.wav", "w", 250, 1) as file:
        for _ in range(8):
            file.write(np.random.default_rng(0).normal(0, 0.1, 250 * 3600))
    graph = graph_of("", '"x"')
    report(graph, "in.wav", "--end", 1)  # so that imports are not counted
    tracemalloc.start()
    page = report(graph, "in.wav")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * 3600 * 250 * 8 / 3
    assert [strip.start for strip in page.charts("excerpt")] == [3600 * hour for hour in range(8)]
    assert "first 10 s of every 1 h" in page.text
    assert len(page.markup) < 1e6


def test_the_extreme_rates_are_shown_and_block_size_changes_nothing(report):
    samples, _ = simulate("bcg", duration=150, bpm_changes=[[40, 55], [100, 95], [150, 70]])
    soundfile.write("in.wav", samples, 100, "FLOAT")
    page = report("bcg", "in.wav")
    (lowest,), (highest,) = (page.charts("excerpt", which) for which in ("lowest", "highest"))
    assert (lowest.start, highest.start) == pytest.approx((35, 97), abs=8)
    assert (len(lowest.marks("▼")), len(highest.marks("▼"))) == pytest.approx((9.4, 15.6), abs=1)
    assert report("bcg", "in.wav", "--block-size", 37).sections()[0].markup == page.sections()[0].markup


def test_html_from_a_pipe_needs_no_matplotlib_and_png_says_so_first(chest):
    code = "import sys; sys.modules['matplotlib'] = None; from heartwire.cli import main; main()"
    command = [sys.executable, "-c", code, "report", graph_of("", '"x"')]
    subprocess.run([*command, "-", "--out", "report.html"], input=chest.read_bytes(), check=True)
    assert "Standard input 30 s" in Report(Path("report.html").read_text(encoding="utf-8")).text
    refusal = subprocess.run([*command, "absent.wav", "--out", "report.png"], capture_output=True, text=True)
    assert (refusal.returncode, ".[plots]" in refusal.stderr) == (2, True)


def test_nothing_is_replaced_unasked_and_a_failure_leaves_nothing(cli, chest):
    Path("old.html").write_text("mine")
    assert "--overwrite" in cli("report", "pcg", chest, "--out", "old.html", status=2).stderr
    assert "choose .html or .png" in cli("report", "pcg", chest, "--out", "new.pdf", status=2).stderr
    failing = graph_that_says({"type": "late", "t": -1.0})
    cli("report", failing, chest, "--out", "old.html", "--overwrite", status=1)
    cli("report", failing, chest, "--out", "new.html", status=1)
    assert [path.name for path in Path().glob("*.html*")] == ["old.html"]
    assert Path("old.html").read_text() == "mine"
