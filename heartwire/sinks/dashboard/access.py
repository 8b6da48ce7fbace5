"""Who may look. Heart signals are health data."""

import hashlib
import hmac
import re

from aiohttp import web

from heartwire.formats.endpoints import is_loopback

_COOKIE_LIFE = 400 * 86400
"""The longest that browsers allow. Each visit renews it."""


class Gate:
    def __init__(self, token: str, port: int) -> None:
        self._token = token
        # Browsers send a cookie to every port of a host, so it has the port in its name, and not the token itself.
        self._cookie = f"heartwire-{port}"
        self._pass = hmac.new(token.encode(), self._cookie.encode(), hashlib.sha256).hexdigest()

    def check(self, request: web.Request) -> None:
        """Raise the refusal, if any."""
        host = request.headers.get("Host", "").lower()
        # Another site can point its own name at this computer, but then it has neither the token nor the cookie.
        if not self._token and not is_loopback(re.sub(r":\d+$", "", host)):
            raise web.HTTPForbidden(text="Open this page as localhost, or set a token to use another name.\n")
        if request.headers.get("Origin", f"http://{host}").lower() not in (f"http://{host}", f"https://{host}"):
            raise web.HTTPForbidden(text="Pages from other sites may not read this one.\n")
        if self._token and not self._is_admitted(request):
            raise web.HTTPUnauthorized(
                text="This needs its token: add ?token=... to the address, or send it as a bearer token.\n",
                headers={"WWW-Authenticate": "Bearer"},
            )

    def remember(self, response: web.Response) -> None:
        if self._token:
            response.set_cookie(self._cookie, self._pass, max_age=_COOKIE_LIFE, httponly=True, samesite="Lax")

    def _is_admitted(self, request: web.Request) -> bool:
        scheme, _, bearer = request.headers.get("Authorization", "").partition(" ")
        return (
            _same(request.query.get("token", ""), self._token)
            or (scheme.lower() == "bearer" and _same(bearer, self._token))
            or _same(request.cookies.get(self._cookie, ""), self._pass)
        )


def _same(offered: str, secret: str) -> bool:
    return offered.isascii() and hmac.compare_digest(offered, secret)
