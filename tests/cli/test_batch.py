import csv
import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
import pytest
import soundfile

from tests.cli.test_run import start
from tests.helpers import STORED, heartwire, json_lines, person, times, wait_until
from tests.rigs.run import free_port

PLUGIN = '''
import os, time
from pathlib import Path
import heartwire as hw

class Moody(hw.SignalNode):
    """Crashes at 1001 Hz. At 1002 Hz it says who it is, and waits while there is a file named hold."""

    folder: Path

    def start(self, spec):
        self.rate = spec.rate
        return spec

    def process(self, samples):
        if self.rate == 1001:
            os._exit(1)
        if self.rate == 1002 and (self.folder / "hold").exists():
            (self.folder / f"{os.getpid()}.pid").touch()
            time.sleep(0.2)
        return samples
'''
MOODY = """
sources.pcg = { type = "replay" }
nodes.moody = { type = "moody:Moody", input = "pcg", folder = "." }
nodes.inner = { type = "inner.toml", input = "moody" }
sinks.out = { type = "jsonl", input = "inner" }
"""
INNER = """
sources.pcg = { type = "replay" }
nodes.heart = { type = "pcg-classic", input = "pcg", rate.window = "${WINDOW:-10}" }
sinks.out = { type = "jsonl", input = "heart" }
"""


def copies(chest, *names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(chest, name)


def written(folder="out"):
    return {path.name: path.read_text() for path in sorted(Path(folder).glob("*.jsonl"))}


def summary(folder="out"):
    with Path(folder, "summary.csv").open(encoding="utf-8") as file:
        return {Path(row["recording"]).name: row for row in csv.DictReader(file)}


@pytest.fixture
def moody(chest):
    for name, text in {"moody.py": PLUGIN, "moody.toml": MOODY, "inner.toml": INNER, "hold": ""}.items():
        Path(name).write_text(text)
    copies(chest, "in/a.wav", "in/b.wav")
    soundfile.write("in/slow.wav", person()["pcg"][:-1], 1002)
    yield ["batch", "moody.toml", "in", "--block-size", 100]
    sys.modules.pop("moody", None)


def holder():
    wait_until(lambda: list(Path().glob("*.pid")))
    return psutil.Process(int(next(Path().glob("*.pid")).stem))


def test_processes_give_what_run_gives_and_carry_on_past_a_bad_file(cli, chest):
    copies(chest, "in/a.wav", "in/deep/=b.1.WAV", "in/._a.wav")
    Path("in/notes.txt").write_text("not a recording")
    Path("in/bad.flac").write_text("not a recording")
    result = heartwire("batch", "pcg", "in", "in/a.wav", "--out", "out", "--jobs", 2, status=2)
    assert "bad.flac is text, but holds no table" in result.stderr
    assert "2 of 3 recordings" in result.stderr
    alone = cli("run", "pcg", chest).stdout
    assert written() == {"=b.1.jsonl": alone, "a.jsonl": alone}
    good, bad, formula = (summary()[name] for name in ("a.wav", "bad.flac", "=b.1.WAV"))
    assert (good["status"], good["seconds"], int(good["beats"])) == (
        "done",
        "30.0",
        len(times(json_lines(alone), "S1")),
    )
    assert (float(good["heart_rate"]), float(good["murmur"])) == pytest.approx((70, 0), abs=2)
    assert (bad["status"], bad["output"], "no table" in bad["notes"]) == ("failed", "", True)
    assert formula["output"] == "'=b.1.jsonl"


def test_what_is_not_the_batchs_own_is_kept_unless_asked(cli, chest):
    copies(chest, "in/a.wav", "in/b.wav", "out/a.jsonl", "out/summary.csv")
    assert "summary.csv is not as a batch" in cli("batch", "pcg-classic", "in", "--out", "out", status=2).stderr
    Path("out/summary.csv").unlink()
    for _ in range(2):
        assert "skipping" in cli("batch", "pcg-classic", "in", "--out", "out").stderr
        assert (Path("out/a.jsonl").read_bytes(), summary()["a.wav"]["status"]) == (chest.read_bytes(), "skipped")
    cli("batch", "pcg-classic", "in", "--out", "out", "--overwrite")
    assert written()["a.jsonl"] == written()["b.jsonl"]


def test_inputs_never_share_an_output_even_in_separate_runs(cli, chest):
    copies(chest, "in/x/a.wav", "in/y/a.wav", "in/y/A.flac", "in/x_a.wav.wav", "in/b.wav", "later/b.wav")
    for folder in ("in", "later", "in"):
        cli("batch", "pcg-classic", folder, "--out", "out")
    names = ["b", "b.wav", "x_a.wav", "x_a.wav_2", "y_A.flac", "y_a.wav"]
    assert list(written()) == [f"{name}.jsonl" for name in names]


def test_only_what_has_changed_is_done_again_and_results_are_not_mixed(cli, chest):
    copies(chest, "in/a.wav", "in/b.wav")
    cli("batch", "pcg-classic", "in", "--out", "in")
    soundfile.write("in/b.wav", person()["pcg"][:9000], 1000)
    assert "1 of 1 recordings" in (again := cli("batch", "pcg-classic", "in", "--out", "in").stderr)
    assert "warning" not in again
    assert [row["seconds"] for row in summary("in").values()] == ["30.0", "9.0"]
    Path("in").rename("moved")
    assert "skipping 2" in cli("batch", "pcg-classic", "moved", "--out", "moved").stderr
    assert "another graph" in cli("batch", "pcg-classic", "moved", "--out", "moved", "--end", 5, status=2).stderr


def test_a_recording_is_known_by_what_it_holds(cli, chest):
    for folder, sign in (("first", 1), ("second", -1)):
        Path(folder).mkdir()
        soundfile.write(f"{folder}/chest.wav", person()["pcg"][::sign], 1000)
        os.utime(f"{folder}/chest.wav", (0, 0))
        assert "1 of 1" in cli("batch", "pcg-classic", folder, "--out", "out").stderr
        shutil.rmtree(folder)
    assert len(set(written().values())) == 2
    assert "another graph" in cli("batch", "pcg", chest, "--out", "out", status=2).stderr


def test_links_are_followed_and_hidden_folders_are_not(cli, chest):
    copies(chest, "elsewhere/a.aiff", "in/.trash/b.wav")
    Path("in/link").symlink_to("../elsewhere")
    Path("in/loop").symlink_to(".")
    cli("batch", "pcg-classic", "in", "--out", "out")
    assert list(written()) == ["a.jsonl"]


def test_a_stored_folder_is_resumed(cli, chest):
    copies(chest, "out/a.jsonl", "in/a.wav")
    shutil.copy(STORED / "batch-1.sqlite", "out/.heartwire-batch")
    os.utime("in/a.wav", (0, 1_000_000_000))
    assert "skipping 1" in cli("batch", "pcg-classic", "in", "--out", "out").stderr
    assert summary()["a.wav"]["seconds"] == "30.0"


def test_the_recorders_folder_is_one_recording(cli, chest):
    Path("g.toml").write_text(
        f"sources.pcg = {{ type = 'replay', path = '{chest}', speed = 100 }}\n"
        "sinks.out = { type = 'recorder', input = 'pcg', path = 'in/hub', rotate_every = 10 }"
    )
    cli("run", "g.toml")
    cli("batch", "pcg-classic", "in", "--out", "out")
    assert len(list(Path("in/hub").glob("*.mcap"))) > 1
    assert written() == {"hub.jsonl": cli("run", "pcg-classic", "in/hub").stdout}


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [(["in", "--set", "band.lo=1"], "unknown parameter"), (["nowhere"], "does not exist"), (["bare"], "no recordings")],
)
def test_a_mistake_is_reported_once(cli, chest, arguments, expected):
    copies(chest, "in/a.wav", "in/b.wav", "bare/notes.md")
    assert cli("batch", "pcg-classic", *arguments, "--out", "out", status=2).stderr.count(expected) == 1


def test_a_recording_that_crashes_its_process_fails_alone(moody, cli):
    Path("hold").unlink()
    soundfile.write("in/deadly.wav", np.zeros(90_000), 1001)
    assert "deadly.wav: the process" in cli(*moody, "--out", "out", "--jobs", 2, status=1).stderr
    assert list(written()) == ["a.jsonl", "b.jsonl", "slow.jsonl"]


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_batch_leaves_nothing_half_done_and_resumes(how, moody, cli):
    with start(*moody, "--out", "out", "--jobs", 1) as process:
        worker = holder()
        wait_until(lambda: len(written()) == 2)
        assert "another batch" in cli(*moody, "--out", "out", status=2).stderr
        process.send_signal(how)
        assert ("stopped early" in process.communicate(timeout=60)[1]) == (how == signal.SIGTERM)
    wait_until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
    assert list(written()) == ["a.jsonl", "b.jsonl"]
    Path("hold").unlink()
    assert "1 of 1 recordings" in cli(*moody, "--out", "out").stderr
    assert [row["status"] for row in summary().values()] == ["done"] * 3
    assert sorted(os.listdir("out")) == [".heartwire-batch", *written(), "summary.csv"]  # noqa: PTH208


def test_a_cluster_gives_the_same_though_a_worker_is_killed(moody, cli, monkeypatch):
    address, dask = f"127.0.0.1:{free_port()}", [sys.executable, "-m", "dask"]
    quiet = {"cwd": "/", "stderr": subprocess.DEVNULL}
    scheduler = [*dask, "scheduler", "--host", address, "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    worker = [*dask, "worker", address, "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    with ExitStack() as stack:
        for command in (scheduler, *[[*worker, "--no-nanny", "--nthreads", "2"]] * 2):
            stack.callback(stack.enter_context(subprocess.Popen(command, **quiet)).kill)
        monkeypatch.setenv("WINDOW", "6")  # which the workers know nothing of
        with start(*moody, "--out", "far", "--scheduler", address) as process:
            holder().kill()
            Path("hold").unlink()
            assert "3 of 3 recordings" in process.communicate(timeout=120)[1]
    cli(*moody, "--out", "out")
    assert (written("far"), summary("far")) == (written(), summary())
    assert len(written()) == 3
