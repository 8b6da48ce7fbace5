"""`heartwire run` in the background."""

import itertools
import json
import os
import socket
import subprocess
import threading
from pathlib import Path

from tests.helpers import COMMAND, wait_until

_numbers = itertools.count()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Run(subprocess.Popen):
    """`graph` is a shipped name or the text of a graph file."""

    def __init__(self, graph, *arguments, **environment):
        if "\n" in graph:
            file = Path(f"graph{next(_numbers)}.toml")
            file.write_text(graph)
            graph = str(file)
        no_bus = {"DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={Path('no-bus').absolute()}"}  # never this computer's own
        environment = os.environ | no_bus | {name: str(value) for name, value in environment.items()}
        command = [*COMMAND, "run", graph, *map(str, arguments)]
        super().__init__(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=environment)
        self._out, self._err = [], []
        self._readers = [
            threading.Thread(target=lines.extend, args=[pipe], daemon=True)
            for lines, pipe in ((self._out, self.stdout), (self._err, self.stderr))
        ]
        for reader in self._readers:
            reader.start()

    def log(self):
        return "".join(self._err)

    def events(self, *kinds):
        return [event for event in map(json.loads, self._out[:]) if not kinds or event["type"] in kinds]

    def states(self):
        return [event["state"] for event in self.events("source")]

    def until(self, condition, timeout=120):
        def check():
            ended = self.poll() is not None
            return condition() or (ended and self.fail())

        try:
            wait_until(check, timeout)
        except AssertionError:
            self.fail()

    def fail(self):
        raise AssertionError(f"{self.log()}\n{''.join(self._out[-5:])}")

    def finish(self, status=0):
        self.wait(120)
        for reader in self._readers:
            reader.join()
        assert self.returncode == status, self.log()
        assert "Traceback" not in self.log(), self.log()
        return self

    def stop(self):
        self.terminate()
        return self.finish()

    def __exit__(self, *_):
        self.kill()
        self.wait()
        for reader in self._readers:
            reader.join()
        super().__exit__(*_)
