import pytest

from tests.view.rig import Served


@pytest.fixture(autouse=True)
def no_settings_from_outside(monkeypatch):
    monkeypatch.setenv("HEARTWIRE_VIEW_ADDRESS", "0")
    monkeypatch.delenv("HEARTWIRE_VIEW_TOKEN", raising=False)


@pytest.fixture
def serve():
    running = []

    def start(*arguments, **settings):
        running.append(Served(*arguments, **settings))
        return running[-1]

    yield start
    for served in running:
        served.stop()
