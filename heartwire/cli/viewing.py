"""What `--view` does: a run whose page outlives it."""

import time
from typing import TYPE_CHECKING

import click

from heartwire.cli.terminal import progress, say, stopping_on_signal, summarise

if TYPE_CHECKING:
    from heartwire.graph import Graph

UNWATCHED = 30.0
"""Seconds with no tab open after which a finished run stops serving, so that a script comes to an end."""

view_option = click.option("--view", is_flag=True, help="Show it on a web page, whose address is printed.")


def run_in_view(graph: "Graph", label: str, postscript: str = "") -> None:
    import asyncio

    from heartwire.cli.systemd import run_supervised
    from heartwire.engine.errors import GraphError
    from heartwire.engine.runtime import Runtime
    from heartwire.sinks import Dashboard

    runtime = Runtime(graph._plan())
    dashboard = next((step.part for step in runtime.plan.sinks if isinstance(step.part, Dashboard)), None)
    if not dashboard:
        raise GraphError(f"{label}: the dashboard has nothing to show; it, or all that it reads, is not enabled")
    dashboard.attended = True
    stopped = False

    def stop() -> None:
        nonlocal stopped
        stopped = True
        runtime.stop()

    async def run_and_stay() -> None:
        try:
            with progress(label, runtime.length(), runtime.position):
                summary = await run_supervised(runtime)
            say(summarise(summary) + postscript)
            if not stopped:
                say(f"the page stays up until Ctrl-C, or until no tab has been open for {UNWATCHED:g} s")
            watched = time.monotonic()
            while not stopped and time.monotonic() < watched + UNWATCHED:
                await asyncio.sleep(0.1)
                if dashboard.is_watched():
                    watched = time.monotonic()
        finally:
            await dashboard.stop_serving()

    with stopping_on_signal(stop):
        asyncio.run(run_and_stay())
