import logging
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import soundfile

import heartwire
from heartwire.cli import main
from tests.helpers import STORED, person

COMPILE = """
import sys, heartwire as hw
for name in sys.argv[1:]:
    ports = {"bcg": ["s.bcg"], "pcg": ["s.pcg"], "vtt": ["s.pcg", "s.ppg"]}[name[:3]]
    list(hw.Graph().add("s", hw.sources.Simulator(duration=30, pcg_rate=4000)).add("g", name, ports).events())
"""


def pytest_sessionstart(session):
    """On a fresh clone, share the compiling out. Otherwise each of xdist's workers would do all of it."""
    if session.config.pluginmanager.has_plugin("dsession") and not any(Path(heartwire.__file__).parent.rglob("*.nbi")):
        halves = [["bcg", "bcg-classic"], ["vtt", "pcg-split", "pcg-classic"]]
        for process in [subprocess.Popen([sys.executable, "-c", COMPILE, *half]) for half in halves]:
            process.wait()


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HEARTWIRE_MODEL", str(STORED / "phases-1.model"))
    monkeypatch.setattr(sys, "path", list(sys.path))  # loading a plugin adds its folder


@pytest.fixture
def chest(tmp_path):
    path = tmp_path / "chest.wav"
    soundfile.write(path, person()["pcg"], 1000)
    return path


@pytest.fixture
def cli(monkeypatch, capsys):
    """The command line inside this process, which spares each test the imports."""

    def call(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["heartwire", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit:
            sys.exit(main())
        out, err = capsys.readouterr()
        assert (exit.value.code or 0) == status, err
        return SimpleNamespace(stdout=out, stderr=err)

    handler = signal.getsignal(signal.SIGTERM)
    yield call
    signal.signal(signal.SIGTERM, handler)
    logging.getLogger("heartwire").handlers.clear()
