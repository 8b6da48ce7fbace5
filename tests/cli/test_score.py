import json
from pathlib import Path

import pytest

REFERENCE = "onset_s,offset_s,label\n1.0,1.1,S1\n1.3,1.4,S2\n2.0,2.1,S1\n2.3,2.4,S2\n"


def write_events(path, kind, times, **fields):
    Path(path).write_text("".join(json.dumps({"type": kind, "t": t, **fields}) + "\n" for t in times))


def figures(cli, *arguments):
    return json.loads(cli("score", *arguments, "--json").stdout)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (REFERENCE, "utf-8"),
        (REFERENCE.replace(",", "\t").upper(), "utf-16"),
        ("Pr\u00fcfung 1\r\n\r\n" + REFERENCE.replace(",", ";").replace(".", ",").replace("\n", ";\r\n"), "cp1252"),
    ],
)
def test_sounds(cli, text, encoding):
    Path("truth.csv").write_bytes(text.encode(encoding))
    write_events("a.jsonl", "S1", [1.02, 1.03, 2.1, 9], duration=0.1)
    result = figures(cli, "a.jsonl", "truth.csv")
    assert [result["S1"][name] for name in ("hits", "false", "missed", "f1")] == [1, 2, 1, 0.4]
    assert result["S2"]["missed"] == 2
    assert figures(cli, "a.jsonl", "truth.csv", "--tolerance", 0.15)["S1"]["hits"] == 2


def test_beats_lose_their_constant_lag_and_folders_pair_by_stem(cli):
    for folder in ("ours", "theirs"):
        Path(folder).mkdir()
    write_events("ours/a.jsonl", "beat", [1.25, 2.26, 3.25, 5.25])
    Path("theirs/a.events.csv").write_text("t\n1\n2\n3\n4\n5\n")
    result = figures(cli, "ours", "theirs")["beat"]
    assert (result["hits"], result["missed"], result["interval_error"], result["lag"]) == (4, 1, 0.01, 0.25)
    assert "10.0 ms" in cli("score", "ours", "theirs").stdout


def test_its_own_csv_matches_its_own_json(cli, chest):
    for out in ("a.csv", "a.jsonl"):
        cli("run", "pcg", chest, "--out", out)
    assert {row["f1"] for row in figures(cli, "a.csv", "a.jsonl").values()} == {1}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.0,S1\n", "no header"),
        ("t,label\n0:01,S1\n", 'line 2: t is "0:01"'),
        ("t,label\n1,5,S1\n", "line 2: more cells"),
        ("t,label\n1,first\n", "no marks labelled"),
        ('{"t": 1}\n{"t"', "line 2: not a JSON object"),
    ],
)
def test_a_bad_reference_is_explained(cli, text, expected):
    Path("truth.csv").write_text(text)
    write_events("a.jsonl", "S1", [1])
    assert expected in cli("score", "a.jsonl", "truth.csv", status=2).stderr
