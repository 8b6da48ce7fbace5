"""The `heartwire` command. Each command imports what it needs when it runs, so that --help is quick."""

import logging
import signal
import sys

import click

from heartwire.cli.batch import batch
from heartwire.cli.check import check
from heartwire.cli.demo import demo
from heartwire.cli.devices import devices
from heartwire.cli.graphs import graphs
from heartwire.cli.info import info
from heartwire.cli.init import init
from heartwire.cli.keys import keys
from heartwire.cli.nodes import nodes
from heartwire.cli.report import report
from heartwire.cli.run import run
from heartwire.cli.score import score
from heartwire.cli.simulate import simulate
from heartwire.cli.terminal import log_to_stderr, say
from heartwire.cli.train import train
from heartwire.engine.errors import HeartwireError, InputError, OutputClosedError


@click.group(
    commands=[demo, run, batch, report, info, score, train, check, nodes, graphs, init, devices, simulate, keys],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="heartwire")
@click.option("--traceback", is_flag=True, help="Show where in the code an error arose.")
@click.pass_obj
def heartwire(options: dict[str, bool], traceback: bool) -> None:
    """Stream heart signals through graphs of filters and detectors. Start with `heartwire demo`."""
    options["traceback"] = traceback


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    log_to_stderr(logging.INFO)
    options: dict[str, bool] = {}
    try:
        sys.exit(heartwire.main(obj=options, standalone_mode=False))
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except click.Abort:
        say("stopped")
    except OutputClosedError:
        pass
    except HeartwireError as error:
        if options.get("traceback"):
            raise
        for line in str(error).splitlines():
            say(f"error: {line}")
        sys.exit(2 if isinstance(error, InputError) else 1)
