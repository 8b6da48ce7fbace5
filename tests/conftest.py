import logging
import signal
import sys
from types import SimpleNamespace

import pytest
import soundfile

from heartwire.cli import main
from tests.helpers import STORED, person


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
