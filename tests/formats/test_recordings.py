"""Every format gives the same signal, and no damage gives a crash."""

import json
import os
import struct
import sys
from pathlib import Path

import edfio
import numpy as np
import pytest
import soundfile

import heartwire as hw
from heartwire.formats.recordings import open_recording
from heartwire.formats.recordings.recording import Hints
from heartwire.sources import Mp160, Replay
from tests.formats.writers import SCALE, write_acq, write_every_format
from tests.helpers import collect, json_lines, person, times

BIOPAC = Path(os.environ.get("HEARTWIRE_DATA", "none"), "data/biopac").absolute()
RAMP = np.arange(4000) * SCALE


def frames(seconds):
    return np.rint(np.column_stack([person()["pcg"], person()["ppg"]])[: int(1000 * seconds)] / SCALE) * SCALE


def play(source, *ports):
    return collect(hw.Graph().add("in", source), [f"in.{port}" for port in ports] or "in")


def test_one_recording_in_every_format_gives_the_same_sounds():
    def sounds(recording, **hints):
        events = list(hw.Graph.load("vtt").replay(recording, **hints).events())
        assert not len(times(events, "gap")), recording
        return np.r_[times(events, "S1"), times(events, "S2")]

    expected = sounds(frames(15), rate=1000)
    assert len(expected) > 30
    for name, hints in write_every_format(frames(15), 1000):
        assert sounds(name, **hints) == pytest.approx(expected, abs=0.001), name


@pytest.mark.parametrize(("name", "subtype"), [("a.ogg", None), ("a.mp3", None), ("a.wav", "PCM_U8")])
def test_lossy_sound_keeps_its_times(name, subtype):
    sound = hw.apply(hw.nodes.Resample(rate=16000), frames(10)[:, 0], rate=1000).samples * 2
    soundfile.write(name, sound, 16000, subtype)
    Path(name).rename("no name")
    found, true = (list(hw.Graph.load("pcg").replay(each, rate=16000).events()) for each in ("no name", sound))
    assert times(found, "S1") == pytest.approx(times(true, "S1"), abs=0.01)
    assert not len(times(found, "gap"))


def test_damage_gives_samples_or_a_plain_error():
    random, outcomes = np.random.default_rng(0), set()
    for name, hints in write_every_format(frames(1), 1000):
        if name.startswith("PCM") or name == "record":
            continue
        whole = Path(name).read_bytes()
        for _ in range(25):
            data = bytearray(whole[: int(np.exp(random.uniform(1, 13)))])
            data[int(np.exp(random.uniform(0, np.log(len(data))))) - 1] = random.integers(256)
            Path(name).write_bytes(data)
            try:
                outcomes.add(bool(play(Replay(path=name, channels={"x": 0}, **hints)).blocks))
            except hw.InputError:
                outcomes.add("refused")
        Path(name).write_bytes(whole)
    assert outcomes >= {True, "refused"}


@pytest.mark.skipif(not BIOPAC.is_dir(), reason="HEARTWIRE_DATA names no real recordings")
def test_real_biopac_files(cli):
    for name, expected in json.loads((BIOPAC / "expected.json").read_text()).items():
        about = json.loads(cli("info", BIOPAC / name, "--json").stdout)
        found = [[each[key] for key in ("name", "unit", "rate", "samples")] for each in about["channels"]]
        assert found == [[each[key] for key in ("name", "units", "fs", "n_samples")] for each in expected["channels"]]
        fastest = max(each["fs"] or 0 for each in expected["channels"])
        markers = [
            {"sample_index": round(each["t"] * fastest) % 2**32, "text": each["text"]} for each in about["markers"]
        ]
        assert markers == expected.get("markers", [])
        for index, channel in enumerate(expected["channels"]):
            samples = play(Replay(path=BIOPAC / name, channels={"x": index}, rate=fastest or 1)).samples()
            assert (len(samples), list(samples[:3])) == (channel["n_samples"], pytest.approx(channel["first3"]))


@pytest.mark.parametrize("compressed", [False, True])
def test_acq_with_mixed_rates_repeated_names_and_segments(compressed):
    korean = "심음".encode("cp949")
    markers = [(0, b"Segment 1"), (1000, b"=lie down"), (2000, b"Segment 2")]
    write_acq(
        "a.acq", [(korean, 1, RAMP), (b"In", 4, RAMP[:1000]), (b"In", 2, -RAMP[:2000])], 1000, markers, compressed
    )
    kept = play(Mp160(path="a.acq", roles=["pcg", "ppg"], channels={"ppg": "CH2"}), "pcg", "ppg", "markers")
    assert (list(kept.samples("in.pcg")), list(kept.samples("in.ppg"))) == (list(RAMP), list(RAMP[:1000]))
    assert [block.t for block in kept.blocks["in.ppg"] if len(block.samples)] == [0, 2]
    assert [(gap.t, gap["reason"]) for gap in kept.of("gap")] == [(2, "appended segment")] * 2
    assert [(each.t, each["text"]) for each in kept.of("marker")] == [
        (0, "Segment 1"),
        (1, "=lie down"),
        (2, "Segment 2"),
    ]

    second = play(Mp160(path="a.acq", roles=["pcg"], segment=2))
    assert (list(second.samples()), second.blocks["in.pcg"][0].t, second.events) == (list(RAMP[2000:]), 2, [])
    assert not play(Mp160(path="a.acq", roles=["pcg"], join_segments=True)).events
    with pytest.raises(hw.InputError, match=r'several channels are named "in".*0 "심음", 1 "In", 2 "In"'):
        play(Mp160(path="a.acq", channels={"ppg": "in"}))


def test_markers_join_the_events_and_stay_text_in_a_spreadsheet(cli):
    write_acq("a.acq", [(b"PCG", 1, frames(9)[:, 0])], 1000, [(4000, b"=1+1"), (8500, b"late")])
    events = json_lines(cli("run", "pcg", "a.acq", "--end", 8).stdout)
    assert [(event["t"], event["text"]) for event in events if event["type"] == "marker"] == [(4, "=1+1")]
    assert [event["t"] for event in events] == sorted(event["t"] for event in events)
    cli("run", "pcg", "a.acq", "--out", "a.csv")
    assert ",'=1+1," in Path("a.csv").read_text()
    assert "marker" not in cli("run", "pcg", "a.acq", "--set", "pcg.markers=false").stdout


def test_a_cut_off_acq_gives_what_is_there():
    write_acq("a.acq", [(b"PCG", 1, frames(30)[:, 0])], 1000)
    os.truncate("a.acq", Path("a.acq").stat().st_size - 20_000)
    kept = play(Replay(path="a.acq"))
    (gap,) = kept.events
    assert list(kept.samples()) == list(frames(gap.t)[:, 0])
    assert (gap.t > 10, gap.t + gap["duration"], gap["reason"]) == (True, 30, "file cut off")


def test_edf_has_mixed_rates_and_annotations():
    signals = [edfio.EdfSignal(RAMP, 1000, label="PCG"), edfio.EdfSignal(RAMP[:400], 100, label="Pleth")]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1.5, None, "Übung")]).write("a")
    kept = play(Replay(path="a", roles=["ppg", "pcg"]), "ppg", "pcg", "markers")
    assert kept.samples("in.ppg") == pytest.approx(RAMP[:400], abs=1e-4)
    assert [(event.t, event["text"]) for event in kept.events] == [(1.5, "Übung")]


def test_a_missing_extra_is_named(monkeypatch, cli):
    edfio.Edf([edfio.EdfSignal(RAMP, 1000)]).write("a.edf")
    monkeypatch.setitem(sys.modules, "edfio", None)
    assert "heartwire[formats]" in cli("info", "a.edf", status=2).stderr


def test_raw_pcm_that_looks_like_something_else(caplog):
    samples = np.r_[-257, -1, np.arange(3000) % 90].astype("<i2")  # a byte-order mark, and then an MP3 frame
    Path("a.raw").write_bytes(samples.tobytes())
    assert list(32768 * play(Replay(path="a.raw", rate=8000)).samples()) == list(samples)
    assert "reading 16-bit little-endian mono" in caplog.text


def test_a_wav_whose_length_was_last_written_halfway():
    soundfile.write("a.wav", RAMP, 1000)
    data = bytearray(Path("a.wav").read_bytes())
    data[4:8], data[40:44] = struct.pack("<I", 4036), struct.pack("<I", 4000)
    Path("a.wav").write_bytes(data)
    assert list(play(Replay(path="a.wav")).samples()) == list(RAMP)


def absurd_acq():
    write_acq("x", [(b"PCG", 1, RAMP)], 1000)
    return Path("x").read_bytes().replace(struct.pack("<i", 4000), struct.pack("<i", 2**31 - 1), 1)


def absurd_npy():
    np.save("x.npy", RAMP)
    return Path("x.npy").read_bytes().replace(b"(4000,), }" + b" " * 9, b"(4000000000000,), }")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (absurd_acq, "claims sizes"),
        (absurd_npy, "damaged, cut off"),
        (lambda: b"a\n1 msec/sample\n999999999 channels\n", "999,999,999 channels"),
        (lambda: b"a\n1e-9 msec/sample\n1 channels\nPCG\nV\nCH1\n9\n1\n2\n", "claims a rate of 1e\\+12 Hz"),
        (lambda: (b"1," * 2000 + b"\n") * 9, "2,000 channels"),
        (lambda: b"1.5," * 100_000, "line 1: longer than 65,536 bytes"),
        (lambda: b"PK\x03\x04" + bytes(99), "save it as CSV"),
        (lambda: b"\0\0\0 ftypM4A " + bytes(99), "ffmpeg"),
        (lambda: b"Dear reader,\nthis is a letter.\n", "holds no table"),
    ],
)
def test_refusals(content, expected):
    Path("file").write_bytes(content())
    with pytest.raises(hw.InputError, match=expected):
        open_recording(Path("file"), Hints())
