"""Everything that goes to standard error: messages, progress and the summary."""

import logging
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from heartwire.engine.runtime import Summary

PROGRESS_AFTER = 1.0
"""Seconds. Anything quicker needs no bar."""
_PATIENCE = 3.0
_warnings: ContextVar[list[str]] = ContextVar("warnings")


def say(message: str) -> None:
    with suppress(OSError):  # a log on a full disk must not end the run
        print(message, file=sys.stderr, flush=True)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        say(prefix + record.getMessage())


def log_to_stderr(level: int) -> None:
    logger = logging.getLogger("heartwire")
    logger.handlers = [_Handler()]
    logger.setLevel(level)


class _Noter(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if (warnings := _warnings.get(None)) is not None:
            warnings.append(record.getMessage())


_NOTER = _Noter(logging.WARNING)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """By context, since a cluster's worker replays several recordings at once."""
    logging.getLogger("heartwire").addHandler(_NOTER)
    token = _warnings.set([])
    try:
        yield _warnings.get()
    finally:
        _warnings.reset(token)


@contextmanager
def stopping_on_signal(stop: Callable[[], None]) -> Iterator[None]:
    """The first Ctrl-C or SIGTERM asks for an orderly stop. A second Ctrl-C ends the process, should a sink hang."""

    def handle(*_: Any) -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        stop()
        if not reminder.ident:
            reminder.start()

    reminder = threading.Timer(_PATIENCE, say, ["waiting for the sinks to finish; Ctrl-C again quits at once"])
    reminder.daemon = True
    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        reminder.cancel()
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def progress(label: str, total: float | None, done: Callable[[], float]) -> Iterator[None]:
    """Show a bar on a terminal, once the work has gone on for a while."""
    if not sys.stderr.isatty() or not total:
        yield
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True, soft_wrap=True), transient=True, redirect_stdout=sys.stdout.isatty())
    task = bar.add_task(escape(label), total=total)
    finished = threading.Event()

    def show() -> None:
        if not finished.wait(PROGRESS_AFTER):
            with bar:
                while not finished.wait(0.1):
                    bar.update(task, completed=done())

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()


def duration(seconds: float) -> str:
    if seconds >= 3600:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 60:.1f} min" if seconds >= 120 else f"{seconds:.1f} s"


def summarise(summary: "Summary") -> str:
    events = ", ".join(f"{count} {kind}" for kind, count in summary.events.items()) or "no events"
    dropped = "".join(f"; {sink} lost {count} messages" for sink, count in summary.dropped.items())
    stopped = "stopped after " if summary.stopped else ""
    return f"{stopped}{duration(summary.seconds)} of signal in {duration(summary.elapsed)}: {events}{dropped}"
