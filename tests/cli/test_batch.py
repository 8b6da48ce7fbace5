import shutil
import signal
from pathlib import Path

import pytest

from tests.cli.test_run import start
from tests.helpers import heartwire, wait_until


def copies(chest, *names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(chest, name)


def written():
    return sorted(path.name for path in Path("out").iterdir())


def test_processes_give_what_run_gives_and_carry_on_past_a_bad_file(cli, chest):
    copies(chest, "in/a.wav", "in/deep/b.1.WAV", "in/._a.wav")
    Path("in/notes.txt").write_text("not a recording")
    Path("in/bad.flac").write_text("not a recording")
    result = heartwire("batch", "pcg-classic", "in", "in/a.wav", "--out", "out", "--jobs", 2, status=2)
    assert "bad.flac is text, but holds no table" in result.stderr
    assert "2 of 3 recordings" in result.stderr
    assert written() == ["a.jsonl", "b.1.jsonl"]
    assert Path("out/a.jsonl").read_text() == cli("run", "pcg-classic", chest).stdout


def test_existing_outputs_are_kept_unless_asked(cli, chest):
    copies(chest, "in/a.wav", "in/b.wav", "out/a.jsonl")
    assert "skipping 1" in cli("batch", "pcg-classic", "in", "--out", "out").stderr
    assert Path("out/a.jsonl").read_bytes() == chest.read_bytes()
    cli("batch", "pcg-classic", "in", "--out", "out", "--overwrite", "--jobs", 1)
    assert Path("out/a.jsonl").read_text() == Path("out/b.jsonl").read_text()


def test_inputs_with_one_stem_get_different_outputs(cli, chest):
    copies(chest, "in/x/a.wav", "in/y/a.wav", "in/y/a.flac")
    cli("batch", "pcg-classic", "in", "--out", "out", "--jobs", 1)
    assert written() == ["x_a.wav.jsonl", "y_a.flac.jsonl", "y_a.wav.jsonl"]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [(["in", "--set", "band.lo=1"], "unknown parameter"), (["nowhere"], "does not exist"), (["bare"], "no recordings")],
)
def test_a_mistake_is_reported_once(cli, chest, arguments, expected):
    copies(chest, "in/a.wav", "in/b.wav", "bare/notes.md")
    assert cli("batch", "pcg-classic", *arguments, "--out", "out", status=2).stderr.count(expected) == 1


def test_an_interrupted_recording_does_not_pass_for_a_whole_one(chest):
    copies(chest, "in/a.wav", "in/b.wav", "in/c.wav")
    with start("batch", "pcg-classic", "in", "--out", "out", "--jobs", 2, "--set", "pcg.speed=0.1") as process:
        wait_until(lambda: list(Path().glob("out/*.partial")))
        process.send_signal(signal.SIGTERM)
        assert "stopped early" in process.communicate(timeout=60)[1]
    assert process.returncode == 0
    assert not list(Path().glob("out/*.jsonl"))
