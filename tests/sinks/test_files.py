import csv
import os
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.io import wavfile

import heartwire as hw
from heartwire.sinks import Console, Csv, Jsonl, Wav
from tests.helpers import Script, json_lines, signal_source

X = np.random.default_rng(0).uniform(-1, 1, 1000)


def events_into(sink, *events, then=()):
    source = Script(specs={"e": hw.EventSpec({"note": ["text"]})}, chunks=[{"e": hw.Events(events, 9)}, *then])
    return hw.Graph().add("in", source).add("out", sink, "in").run()


def rows(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def test_jsonl_is_strict_json():
    events_into(Jsonl(path="a/b.jsonl"), hw.Event("note", 0.1 + 0.2, n=np.int64(3), x=np.nan, v=np.array([1e-9])))
    assert Path("a/b.jsonl").read_text() == '{"type": "note", "t": 0.3, "n": 3, "x": null, "v": [1e-09]}\n'


def test_csv_keeps_text_as_text_and_loses_no_field():
    events_into(Csv(path="a.csv"), hw.Event("note", 1, text='=1+1,"\uc2ec"'), hw.Event("note", 2, text=-1.5, extra=1))
    assert rows("a.csv") == [
        ["type", "t", "text", "duration", "reason", "channel", "time", "other"],
        ["note", "1.0", '\'=1+1,"\uc2ec"', "", "", "", "", ""],
        ["note", "2.0", "-1.5", "", "", "", "", '{"extra": 1}'],
    ]


def test_console_escapes_control_characters(capsys):
    events_into(Console(), hw.Event("note", 1.5, bpm=61.23456, text="\x1b[2J"))
    assert capsys.readouterr().out == '     1.500 s  note        bpm=61.235  text="\\u001b[2J"\n'


@pytest.mark.parametrize("pieces", [1, 7, 1000])
def test_signals_are_written_side_by_side_with_their_gaps(pieces):
    holed = np.where(np.arange(1000) // 100 == 3, np.nan, X)
    graph = hw.Graph().add("a", signal_source(np.array_split(holed, pieces))).add("b", signal_source([-X[:900]]))
    inputs = {"left": "a", "right": "b"}
    graph.add("wav", Wav(path="a.wav"), inputs).add("csv", Csv(path="a.csv"), inputs).run()
    expected = np.c_[holed, np.r_[-X[:900], [np.nan] * 100]]
    np.testing.assert_array_equal(soundfile.read("a.wav")[0], expected)
    assert rows("a.csv")[0] == ["t", "left", "right"]
    table = np.genfromtxt("a.csv", delimiter=",", skip_header=1)
    np.testing.assert_array_equal(table, np.c_[np.arange(1000) / 100, expected])


@pytest.mark.parametrize(("encoding", "scale", "error"), [("float64", 1, 0), ("float32", 1, 1e-7), ("pcm16", 32768, 1)])
def test_another_library_reads_each_wav_encoding(encoding, scale, error):
    hw.Graph().add("a", signal_source([X])).add("wav", Wav(path="a.wav", encoding=encoding), "a").run()
    rate, samples = wavfile.read("a.wav")
    assert rate == 100
    assert np.abs(samples - X * scale).max() <= error


@pytest.mark.parametrize(
    ("sink", "inputs", "expected"),
    [
        (Wav(path="a.wav"), ["s.bcg"], "cannot state a rate of 102.4 Hz"),
        (Wav(), ["s.pcg"], '"path" is missing'),
        (Wav(path="a.wav"), ["s.pcg", "s.ppg"], "one file holds one rate"),
        (Csv(), ["s.pcg", "s.truth"], "not both"),
    ],
)
def test_what_a_format_cannot_hold_is_refused_beforehand(sink, inputs, expected):
    with pytest.raises(hw.GraphError, match=expected):
        hw.Graph().add("s", hw.sources.Simulator(bcg_rate=102.4)).add("out", sink, inputs).check()


def test_a_file_is_replaced_only_when_asked_and_only_by_a_complete_one():
    path, note = Path("a.jsonl"), hw.Event("note", 1)
    path.write_text("precious")
    with pytest.raises(hw.InputError, match="exists"):
        events_into(Jsonl(path=path), note)
    for _ in range(2):
        with pytest.raises(hw.RunError):
            events_into(Jsonl(path=path, overwrite=True), note, then=[OSError()])
    assert path.read_text() == "precious"
    assert (
        json_lines(Path("a.jsonl.partial").read_text()) == json_lines(Path("a.jsonl.2.partial").read_text()) == [note]
    )
    events_into(Jsonl(path=path, overwrite=True), note)
    assert json_lines(path.read_text()) == [note]


def test_a_file_that_appears_during_the_run_is_kept():
    def chunks():
        Path("a.csv").write_text("precious")
        yield {"x": X}

    graph = hw.Graph().add("in", Script(specs={"x": hw.SignalSpec(100)}, chunks=chunks()))
    with pytest.raises(hw.RunError, match="appeared during the run"):
        graph.add("out", Csv(path="a.csv"), "in").run()
    assert (Path("a.csv").read_text(), len(rows("a.csv.partial"))) == ("precious", 1001)


def test_a_sink_that_cannot_open_leaves_no_trace_of_the_others():
    Path("taken.csv").touch()
    graph = hw.Graph().add("in", signal_source([X])).add("a", Wav(path="a.wav"), "in")
    with pytest.raises(hw.InputError):
        graph.add("b", Csv(path="taken.csv"), "in").run()
    assert [path.name for path in Path().iterdir()] == ["taken.csv"]


def test_devices_and_links_are_written_through():
    events_into(Jsonl(path=os.devnull), hw.Event("note", 1))
    assert Path(os.devnull).is_char_device()
    Path("link.jsonl").symlink_to("real.jsonl")
    events_into(Jsonl(path="link.jsonl"), hw.Event("note", 1))
    assert Path("link.jsonl").is_symlink()
    assert Path("real.jsonl").read_text()


def test_a_live_run_that_cannot_start_keeps_the_last_recording():
    Path("night.wav").write_text("precious")
    graph = hw.Graph().add("in", signal_source([X], live=True)).add("a", Wav(path="night.wav", overwrite=True), "in")
    with pytest.raises(hw.InputError):
        graph.add("b", Csv(path="."), "in").run()
    assert Path("night.wav").read_text() == "precious"


def test_columns_of_one_name_from_two_sinks_are_both_kept():
    graph = hw.Graph().add("a", signal_source([X])).add("b", signal_source([-X]))
    graph.add("c", Csv(), {"x": "a"}).add("d", Csv(), {"x": "b"}).write_to("a.csv").run()
    assert rows("a.csv")[0] == ["t", "x", "b.x"]
