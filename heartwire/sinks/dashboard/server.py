"""HTTP, and the WebSocket on which a tab asks for each frame."""

import asyncio
import hashlib
import json
import logging
import socket
from contextlib import suppress
from importlib.resources import files
from pathlib import PurePath
from typing import Any

from aiohttp import WSCloseCode, WSMsgType, web
from aiohttp.typedefs import Handler

from heartwire.engine.errors import explain
from heartwire.engine.throttle import Throttle
from heartwire.formats.events import plain
from heartwire.sinks.dashboard.access import Gate
from heartwire.sinks.dashboard.board import Board, Reader
from heartwire.sinks.dashboard.monitoring import health, metrics

log = logging.getLogger(__name__)
_library_log = logging.getLogger(f"{__name__}.library")
_library_log.disabled = True  # it quotes bad requests, token and all

MOST_TABS = 32
FRAME_INTERVAL = 0.1
_HEARTBEAT, _IDLE, _FAREWELL = 30.0, 75.0, 0.3
_LARGEST_REQUEST = 1 << 16
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class Server:
    def __init__(self, board: Board, token: str, listener: socket.socket) -> None:
        self.board, self.listener = board, listener
        self.tabs: set[asyncio.Transport] = set()
        self._gate, self._throttle = Gate(token, listener.getsockname()[1]), Throttle()
        page = sorted(files(__package__).joinpath("page").iterdir(), key=lambda file: file.name)
        self._files = {file.name: file.read_bytes() for file in page if PurePath(file.name).suffix in _TYPES}
        self._description = board.describe() | {"version": hashlib.sha256(b"".join(self._files.values())).hexdigest()}

    async def start(self) -> None:
        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            self._gate.check(request)
            try:
                return await handler(request)
            except (web.HTTPException, ConnectionError):
                raise
            except Exception as error:
                if self._throttle.allows("failure"):
                    log.error("the live view failed to answer: %s", explain(error))
                raise

        app = web.Application(middlewares=[guard])
        app.router.add_get("/", self._file)
        app.router.add_get("/page/stream", self._stream)
        app.router.add_get("/page/{name}", self._file)
        app.router.add_get("/healthz", self._health)
        app.router.add_get("/metrics", self._metrics)
        self._runner = web.AppRunner(
            app, access_log=None, logger=_library_log, keepalive_timeout=_IDLE, shutdown_timeout=_FAREWELL
        )
        await self._runner.setup()
        await web.SockSite(self._runner, self.listener).start()

    async def stop(self) -> None:
        if self.tabs:
            await asyncio.sleep(_FAREWELL)  # time to ask once more, and learn how the run ended
        for transport in self.tabs:
            transport.abort()  # an orderly close would wait for a tab that does not read
        await self._runner.cleanup()

    async def _file(self, request: web.Request) -> web.Response:
        if (name := request.match_info.get("name", "index.html")) not in self._files:
            raise web.HTTPNotFound
        kind = _TYPES[PurePath(name).suffix]
        response = web.Response(body=self._files[name], content_type=kind, charset="utf-8", headers=_HEADERS)
        self._gate.remember(response)
        return response

    async def _health(self, request: web.Request) -> web.Response:
        status, body = health(self.board)
        return web.json_response(body, status=status, headers=_HEADERS)

    async def _metrics(self, request: web.Request) -> web.Response:
        headers = _HEADERS | {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        return web.Response(body=metrics(self.board).encode(errors="replace"), headers=headers)

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        if len(self.tabs) >= MOST_TABS or not (transport := request.transport):
            raise web.HTTPServiceUnavailable(text=f"{MOST_TABS} tabs are open already; close one.\n")
        line = web.WebSocketResponse(heartbeat=_HEARTBEAT, max_msg_size=_LARGEST_REQUEST, compress=False)
        self.tabs.add(transport)
        try:
            await line.prepare(request)
            with suppress(ConnectionError, TimeoutError):
                await self._answer(line)
        finally:
            self.tabs.discard(transport)
            if line.prepared:
                transport.abort()
        return line

    async def _answer(self, line: web.WebSocketResponse) -> None:
        """A frame goes out only when it is asked for, so none is ever old, and none piles up."""
        reader = Reader(self.board)
        await _send(line, self._description)
        async for message in line:
            if message.type != WSMsgType.TEXT or (wanted := _names(message.data)) is None:
                await line.close(code=WSCloseCode.UNSUPPORTED_DATA, message=b"send a JSON list of stream names")
                return
            await _send(line, reader.frame(wanted))
            await asyncio.sleep(FRAME_INTERVAL)


async def _send(line: web.WebSocketResponse, message: dict[str, Any]) -> None:
    async with asyncio.timeout(_HEARTBEAT):
        await line.send_str(json.dumps(plain(message), default=str, separators=(",", ":")))


def _names(text: str) -> list[str] | None:
    try:
        names = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return names if isinstance(names, list) and all(isinstance(name, str) for name in names) else None
