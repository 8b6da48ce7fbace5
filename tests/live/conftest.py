from contextlib import ExitStack

import pytest

from tests.rigs.brokers import MOSQUITTO, Broker, Listener
from tests.rigs.chair import Line
from tests.rigs.run import Run


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def start(cleanup):
    return lambda *arguments, **environment: cleanup.enter_context(Run(*arguments, **environment))


@pytest.fixture
def line(cleanup):
    line = Line("chair")
    cleanup.callback(line.unplug)
    return line


@pytest.fixture
def broker(cleanup):
    def make(*configuration):
        if configuration and not MOSQUITTO:
            pytest.skip("needs the program mosquitto")
        made = Broker(*configuration)
        cleanup.callback(made.kill)
        return made

    return make


@pytest.fixture
def listen(cleanup):
    def make(broker, *prepare):
        listener = Listener(broker.port, *prepare)
        cleanup.callback(listener.close)
        return listener

    return make
