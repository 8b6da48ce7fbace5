"""The dashboard sink: its settings, and its life beside the run."""

import logging
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING
from urllib.parse import quote

from heartwire.engine.messages import Block, Event, Spec
from heartwire.engine.parameters import Seconds, Secret
from heartwire.engine.plan import Plan
from heartwire.engine.watcher import Watcher
from heartwire.engine.wire import Inlet
from heartwire.formats.endpoints import is_loopback
from heartwire.sinks.dashboard.address import listen, parse_address, url_of
from heartwire.sinks.dashboard.board import Board

if TYPE_CHECKING:
    from heartwire.sinks.dashboard.server import Server

log = logging.getLogger(__name__)


class Dashboard(Watcher):
    """Serves a web page with the waveforms, the current values and the graph, and also `/healthz` and `/metrics`.

    Its inputs are shown with the source signals behind them. A slow tab never holds the graph up.
    """

    transport = True
    pace = 0.2
    status_every = 1.0
    attended = False
    """Set by `--view`: someone reads the log for the whole link, and will call `stop_serving` after the run."""

    address: str | int | None = None
    """`HOST:PORT`, or a port on 127.0.0.1, where 0 is any free one. By default 8750, or another if that is taken."""
    token: Secret = ""
    """What visitors must show. An address that other hosts can reach needs one. Give it as `"${VARIABLE}"`."""
    title: str | None = None
    """Of the page. By default the graph's name."""
    stale_after: Seconds = 20.0
    """A value this old turns unknown."""

    def __post_init__(self) -> None:
        self._server: Server | None = None
        self._host, self._port = parse_address(self.address)
        if not self.token and not is_loopback(self._host):
            raise ValueError(
                f"{self.address} reaches beyond this computer, so it needs a token; "
                "set token, which --view and home-hub take from HEARTWIRE_VIEW_TOKEN"
            )
        if not (self.token.isascii() and self.token.isprintable()) or " " in self.token:
            raise ValueError("the token must be printable ASCII with no spaces; `openssl rand -hex 16` makes one")

    def watch(self, plan: Plan) -> Mapping[str, Inlet]:
        step = next(step for step in plan.sinks if step.part is self)
        self._board = Board(plan, step, self.title, self.stale_after)
        return self._board.taps

    async def open(self, inputs: Mapping[str, Spec], live: bool) -> None:
        from heartwire.sinks.dashboard.server import Server

        listener = listen(self._host, self._port)
        self._server = Server(self._board, self.token, listener)
        await self._server.start()
        shown = quote(self.token, safe="") if self.attended else "YOUR_TOKEN"  # a service's log is kept, and shared
        log.info("the live view is at %s%s", url_of(listener), f"?token={shown}" if self.token else "")

    async def write(self, messages: Sequence[Block | Event]) -> None:
        for message in messages:
            if isinstance(message, Event):
                self._board.update(message)

    def write_at_once(self, block: Block) -> bool:
        return True  # the taps have it

    async def close(self, complete: bool) -> None:
        self._board.outcome = "ended" if complete else "failed"
        if not self.attended:
            await self.stop_serving()

    def is_watched(self) -> bool:
        return bool(self._server and self._server.tabs)

    async def stop_serving(self) -> None:
        server, self._server = self._server, None
        if server:
            await server.stop()
