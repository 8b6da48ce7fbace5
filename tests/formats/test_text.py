"""Tables, however they were saved."""

import gzip
import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import heartwire as hw
from heartwire.formats.recordings import inputs, open_recording
from heartwire.formats.recordings.recording import Hints
from heartwire.formats.recordings.text.times import stated_rate
from heartwire.sources import Replay
from tests.formats.writers import dialects, rows, write_lines
from tests.helpers import collect

X = np.random.default_rng(0).integers(-9999, 9999, (3000, 2)) / 1000
T = np.arange(len(X)) / 250
CLEAN = ["time (s),PCG,PPG", *rows(X, ",", T)]


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(inputs, "CHUNK", 30_001)


def play(lines=None, **options):
    if lines:
        write_lines("a.txt", lines)
    source = Replay(path="a.txt", **{"roles": ["pcg", "ppg"], **options})
    kept = collect(hw.Graph().add("in", source), [f"in.{role}" for role in source.roles])
    kept.rate = source.ports()["pcg"].rate
    kept.gaps = [(gap.t, round(gap["duration"], 9), gap["reason"]) for gap in kept.of("gap") if gap["channel"] == "pcg"]
    return kept


def assert_whole(kept, rate=250):
    assert (kept.rate, kept.events) == (rate, [])
    assert np.array_equal(np.column_stack([kept.samples("in.pcg"), kept.samples("in.ppg")]), X)


def each(old, new, lines=CLEAN):
    return [re.sub(old, new, line) for line in lines]


def european(lines):
    return each(r"(?<=\d)\.(?=\d)", ",", each(",", ";", lines))


FORMS = {
    "semicolons": european(CLEAN),
    "tabs with decimal commas": each(";", "\t", european(CLEAN)),
    "spaces with decimal commas": each(";", " ", european(CLEAN)),
    "quoted decimal commas": each(r"([^;]+);?", r'"\1",', european(CLEAN)),
    "quoted": each(r"([^,]+)", r'"\1"'),
    "padded": each(",", " , "),
    "aligned": each(r"([^,]+),?", lambda cell: cell[1].rjust(12)),
    "bars": each(",", "|"),
    "trailing delimiters": each("$", ",,"),
    "some trailing delimiters": [line + "," * (n % 3) for n, line in enumerate(CLEAN)],
    "upper case": [CLEAN[0].upper(), *CLEAN[1:]],
    "titles above": ["sep=,", "Subject 12, visit 3", "2024", "Heart rate: 70,bpm", "", *CLEAN],
    "blank rows": ["", CLEAN[0], "", *CLEAN[1:900], "", ",,", "  ", *CLEAN[900:], ",,", ""],
    "comments": ["# made by a script", f"# {CLEAN[0]}", *CLEAN[1:900], "# 1,2,3", *CLEAN[900:]],
    "a footer": [*CLEAN, "Total,12.5,13.5", "End of data"],
    "a row of units": ["'Elapsed time','PCG','PPG'", "'seconds','mV','mV'", *CLEAN[1:]],
    "a column of notes": [f"{CLEAN[0]},note", *(line + ',"a, b"' * (n % 500 == 0) for n, line in enumerate(CLEAN[1:]))],
    "a column of labels first": [f"who,{CLEAN[0]}", *each("^", "Ann,", CLEAN[1:])],
    "an index, as from pandas": [f",{CLEAN[0]}", *(f"{n},{line}" for n, line in enumerate(CLEAN[1:]))],
    "time last": each(r"^([^,]+),(.*)", r"\2,\1"),
    "a true minus sign": each("-", "\u2212"),
    "an index beside unnamed seconds": [",time,PCG,PPG", *(f"{n},{line}" for n, line in enumerate(CLEAN[1:]))],
    "a comment under the titles": ["fs=250", "PPG,PCG", "# recording, started", "-----", *rows(X[:, ::-1])],
    "R": ["fs=250", '"PPG" "PCG"', *rows(X[:, ::-1], " ", [f'"{n + 1}"' for n in range(len(X))])],
    "PhysioNet": ["'sample interval','PLETH','PCG'", "'0.004 sec','NU','mV'", *rows(X[:, ::-1], ",", range(len(X)))],
    "LabChart": [
        *("Interval=\t0.004 s", "ChannelTitle=\tPulse\tPCG", "Range=\t10.000 V\t10.000 V", "TopValue=\t10\t10"),
        *rows(X[:, ::-1], "\t", T),
    ],
    "a counter that wraps": ["# fs: 250", "nSeq\tPCG\tPPG", *rows(X, "\t", np.arange(len(X)) % 16)],
    "Arduino": [f"12:00:{t:06.3f} -> {line}" for t, line in zip(T, rows(X), strict=True)],
    "one wrong time": [*CLEAN[:900], *each(r"^[^,]+", "0", CLEAN[900:901]), *CLEAN[901:]],
    "one time far ahead": [*CLEAN[:900], *each(r"^[^,]+", "99", CLEAN[900:901]), *CLEAN[901:]],
    "a stated rate": ["Sampling Rate (Hz),250", "PCG,PPG", *rows(X)],
    "a stated interval": ["Interval=\t4 ms", *rows(X, "\t")],
    "a rate in kHz": ["# fs = 0.25 kHz", *rows(X, " ")],
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(form):
    assert_whole(play(FORMS[form]))


@pytest.mark.parametrize("newline", ["\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp949"])
def test_encodings(encoding, newline):
    write_lines("a.txt", ["환자 기록", "시간(초),맥파,심음", *rows(X[:, ::-1], ",", T)], newline, encoding)
    assert_whole(play())


@pytest.mark.parametrize(
    ("name", "encoding", "given"),
    [("Größe µV", "cp1252", None), ("心音データ", "cp932", None), ("Пульс", "cp1251", "cp1251")],
)
def test_names_in_code_pages(name, encoding, given):
    write_lines("a.txt", [f"t,{name},b", *CLEAN[1:]], encoding=encoding)
    assert open_recording(Path("a.txt"), Hints(encoding=given)).channels[0].name == name


def test_gzip_and_no_last_line_feed():
    Path("a.txt").write_bytes(gzip.compress("\n".join(CLEAN).encode()))
    assert_whole(play())


@pytest.mark.parametrize("letter", "ABCDEFGH")
@pytest.mark.parametrize("resaved", [lambda lines: lines, european, lambda lines: each("$", "\n", lines)])
def test_acqknowledge_dialects(letter, resaved):
    assert_whole(play(resaved(dialects(X, 250)[letter])))


@pytest.mark.parametrize("top", [0, 7])
def test_the_counts_row_is_not_data_among_whole_numbers(top):
    lines = dialects(np.full((50, 2), 200), 250)["A"][top:]
    assert set(play(lines, rate=250).samples("in.pcg")) == {200}


def stamps(form):
    return [form(datetime(2026, 1, 1, 23, 59, 55) + timedelta(seconds=t)) for t in T]


@pytest.mark.parametrize(
    ("title", "times"),
    [
        ("Time [ms]", 1000 * T),
        ("millis", (1000 * T).round().astype(int) + 51_234),
        ("t_us", 1e6 * T),
        ("Minutes", [f"{t / 60:.6G}" for t in T]),
        ("t", T - 2),
        ("timestamp", 1767225600 + T),
        ("timestamp", (1767225600_000 + 1000 * T).round().astype(int)),
        ("when", 1767225600 * 10**9 + 4_000_000 * np.arange(len(T))),
        ("time", stamps(str)),
        ("time", stamps(lambda moment: moment.strftime("%H:%M:%S.%f"))),
        ("time", stamps(lambda moment: moment.strftime("%m/%d/%Y %I:%M:%S.%f %p"))),
        ("time", stamps(lambda moment: moment.strftime("%d-%b-%Y %H:%M:%S.%f"))),
        ("time", [f"0 days 00:00:{t:09.6f}" for t in T]),
        ("Time", [f"{t} sec" for t in T]),
        ("when", stamps(lambda moment: moment.isoformat(timespec="milliseconds") + "Z")),
        ("time", stamps(lambda moment: moment.isoformat() + "+09:00")),
        ("time", [f"{int(t // 60)}:{t % 60:06.3f}" for t in T + 55]),
    ],
)
def test_time_columns(title, times):
    assert_whole(play([f"{title},PCG,PPG", *rows(X, ",", times)]))


def test_a_known_moment_gives_events_their_time():
    lines = ["time,PCG,PPG", *rows(X, ",", stamps(lambda moment: moment.isoformat() + "+01:00"))]
    assert play(lines[:251] + lines[300:], start=0.5).of("gap")[0]["time"] == "2026-01-01T22:59:56.000Z"


def jittered(kind, count=20_000):
    random, true = np.random.default_rng(1), np.arange(count) / 250
    return {
        "none": true,
        "slight": true + random.uniform(-0.0012, 0.0012, count),
        "late": np.maximum.accumulate(true + random.exponential(0.004, count)),
        "out of order": true + random.normal(0, 0.002, count),
        "a stall": np.where((true > 30) & (true < 31), 31, true),
        "bursts": np.ceil(true * 10 + 0.01) / 10 + 1e-5 * (np.arange(count) % 25),
        "whole seconds": np.floor(true),
        "rounded": np.round(true, 2),
    }[kind]


@pytest.mark.parametrize(
    "kind", ["none", "slight", "late", "out of order", "a stall", "bursts", "whole seconds", "rounded"]
)
def test_jitter_is_no_gap_and_a_jump_is(kind, monkeypatch):
    monkeypatch.setattr(inputs, "CHUNK", 100_001)
    lines = ["seconds,PCG,PPG", *rows(np.zeros((20_000, 2)), ",", jittered(kind))]
    assert ((kept := play(lines)).rate, kept.gaps) == (250, [])
    kept = play(lines[:1001] + lines[1751:15001] + lines[15501:])
    assert kept.rate == 250
    assert np.array([gap[:2] for gap in kept.gaps]) == pytest.approx(np.array([[4, 3], [60, 2]]), abs=0.02)


@pytest.mark.parametrize(("rate", "digits"), [(102.4, 3), (256, 3), (1000 / 3, 6), (44100, 6), (4000, 3), (99.87, 4)])
def test_rounded_times_give_the_true_rate(rate, digits, monkeypatch):
    monkeypatch.setattr(inputs, "CHUNK", 1 << 20)
    assert_whole(play(["sec,PCG,PPG", *rows(X, ",", np.round(np.arange(len(X)) / rate, digits))]), pytest.approx(rate))


@pytest.mark.parametrize(
    ("keep", "jitter"),
    [(lambda n, random: random > 0.12, 0), (lambda n, random: random > 0.05, 0.1), (lambda n, _: n % 500 < 250, 0)],
)
def test_frequent_losses_do_not_lower_the_rate(keep, jitter):
    random, n = np.random.default_rng(0), np.arange(20_000)
    n = n[keep(n, random.random(len(n)))]
    kept = play(["time_s,PCG,PPG", *rows(np.c_[n, n], ",", (n + random.normal(0, jitter, len(n))) / 250)])
    assert kept.rate == 250
    blocks = [block for block in kept.blocks["in.pcg"] if len(block.samples)]
    furthest = max(abs(block.samples[0] - n[0] - 250 * block.t) for block in blocks)
    assert furthest < (20 if jitter else 0.01)  # jitter hides a few


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("Sampling rate: 44,100 Hz", 44100),
        ("Sample rate: 1 000 Hz", 1000),
        ("Abtastrate: 1.000 Hz", 1000),
        ("SamplingFrequency,102.400", 102.4),
        ("Sample Rate: 0.5 msec/sample", 2000),
        ('# {"device": 1, "sampling rate": 1000, "mode": 0}', 1000),
        ("Sample rate: 6000 samples/min", None),
        ("Rate: 72 bpm", None),
        ("Frequency: 50 Hz notch", None),
        ("Accel FS = 2 g", None),
        ("Subject: FS-03", None),
    ],
)
def test_stated_rates(line, expected):
    assert stated_rate([line]) == expected


def test_six_digits_late_in_a_long_file_are_no_gaps():
    times = [f"{t:.6G}" for t in 995 + np.arange(12_000) / 1000]
    assert ((kept := play(["sec,PCG,PPG", *rows(np.zeros((12_000, 2)), ",", times)])).rate, kept.gaps) == (1000, [])


def test_missing_rows_empty_cells_and_a_restart_are_gaps(caplog):
    lines = [
        *CLEAN[:251],
        *CLEAN[252:1001],
        "4.0,,1",
        "4.004,NaN,1",
        "4.008,#N/A,1",
        "4.012,1.2.3,1",
        *CLEAN[1005:],
        *CLEAN,
    ]
    kept = play(lines)
    assert kept.gaps == [(1, 0.004, "time jump"), (4, 0.016, "invalid samples"), (12, 0, "time went back")]
    assert len(kept.samples("in.ppg")) == 5999
    assert 'line 1004: "1.2.3" is not a number' in caplog.text


def test_a_spoilt_first_row_is_not_taken_for_the_titles():
    assert play([CLEAN[0], "0,#DIV/0!,1", CLEAN[2], "0.008,?!,1", *CLEAN[4:]]).gaps == [
        (0, 0.004, "invalid samples"),
        (0.008, 0.004, "invalid samples"),
    ]


def test_without_times_a_line_of_text_breaks_the_signal_and_blank_rows_are_reported(caplog):
    kept = play([*rows(X[:500]), "sensor reset", *rows(X[500:900]), ",", *rows(X[900:])], rate=250)
    assert (kept.gaps, list(kept.samples("in.pcg"))) == ([(2, 0, "text row")], list(X[:, 0]))
    assert "skipped 1 blank" in caplog.text


def test_one_column(caplog):
    for lines in (["Amplitude", *rows(X[:, :1])], each(r"\.", ",", rows(X[:, :1])), ["fs: 250 Hz", *rows(X[:, :1])]):
        assert list(play(lines, roles=["pcg"], rate=250).samples()) == list(X[:, 0])
    assert not caplog.text


def test_a_given_rate_wins_and_says_so(caplog):
    assert_whole(play(CLEAN, rate=500), 500)
    assert "says 250 Hz, and is read at 500 Hz" in caplog.text


def test_a_header_wins_over_the_times_and_says_so(caplog):
    assert_whole(play(["Sample rate: 500", *CLEAN]), 500)
    assert "states 500 Hz, which is used, but its time column gives 250 Hz" in caplog.text


THOUSANDS = ["sec\tPCG\tPPG", *(f"{n / 250}\t{990 + n:,}\t1" for n in range(50))]


@pytest.mark.parametrize(
    ("lines", "expected", "way_out"),
    [
        (rows(X), "does not state its sample rate; give --rate", {"rate": 250}),
        (
            ["time,PCG,PPG", *rows(X, ",", 1000 * T)],
            'rises by 4 a row in "time", in no stated unit',
            {"time_unit": "ms"},
        ),
        (rows(X, "\t", [f"{t / 60:.6G}" for t in T]), "in column 1, in no stated unit", {"time_unit": "min"}),
        (["sample,PCG,PPG", *rows(X, ",", range(len(X)))], "--rate HZ", {"rate": 250}),
        (["fs=250", *(f"{1000 + n:,}\t1" for n in range(50))], 'line 2: "1,000" may have a decimal mark', None),
        ([*CLEAN[:2000], "7.996,1,2,3", *CLEAN[2001:]], "line 2001: has 4 cells, where the rows before have 3", None),
        ([*CLEAN, *rows(X, ",", 12 + T / 2)], r"before line \d+: the time column changes to another rate", None),
        ([*CLEAN, *rows(X, ",", 12 + T * 2)], "the time column changes to another rate", None),
        ([*CLEAN[:600], *rows(X[:600], ",", 2.396 + T[:600] / 1.05)], "does not rise evenly", None),
        (dialects(X, 250)["A"][:9] + rows(np.hstack([X, X])), "line 10: has 4 columns, but the header lists 2", None),
    ],
    ids=range(10),
)
def test_what_is_ambiguous_is_not_guessed(lines, expected, way_out):
    with pytest.raises(hw.InputError, match=expected):
        play(lines)
    if way_out:
        assert_whole(play(lines, **way_out))


def test_thousands_marks():
    assert list(play(THOUSANDS).samples("in.pcg")) == list(range(990, 1040))
