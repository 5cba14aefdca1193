"""Who may ask, and what a browser may do with the answer."""

import ipaddress
import secrets
import socket
from contextlib import suppress

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self' data:; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}
_LOCAL = {"localhost", "127.0.0.1", "::1"}


class Guard:
    def __init__(self, app: ASGIApp, token: str, host: str, port: int) -> None:
        self._app, self._token, self._host = app, token, host.lower()
        self._cookie = f"squishdb_{port}"  # a browser sends a host's cookies to all of its ports

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope)
        is_given = self._is_token(request.query_params.get("token"))
        refusal = self._refusal(request, is_given)

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message = {**message, "headers": list(message["headers"])}  # responses are shared
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                if is_given and refusal is None:
                    cookie = f"{self._cookie}={self._token}; Path=/; HttpOnly; SameSite=Lax"
                    headers.append("set-cookie", cookie)
            await send(message)

        app = PlainTextResponse(refusal, 403) if refusal else self._app
        await app(scope, receive, with_headers)

    def _refusal(self, request: Request, has_token: bool) -> str | None:
        host = request.headers.get("host", "")
        if not self._is_ours(host):
            return "This server does not answer to that host name."
        if not (has_token or self._is_token(request.cookies.get(self._cookie))):
            return "Open the address that `squishdb serve` printed, with its token."
        origin = request.headers.get("origin", f"http://{host}")
        if request.method not in ("GET", "HEAD") and origin != f"http://{host}":
            return "Only the explorer's own pages can do that."
        return None

    def _is_token(self, given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(errors="replace"), self._token.encode())

    def _is_ours(self, header: str) -> bool:
        """A stranger's name that resolves to this machine would let that stranger's page read."""
        name, colon, port = header.lower().rpartition(":")
        name = (name if colon and port.isdecimal() else header.lower()).strip("[]")
        if name in _LOCAL or name == self._host:
            return True
        if self._host in ("0.0.0.0", "::"):
            with suppress(ValueError):
                return bool(ipaddress.ip_address(name))
            return name == socket.gethostname().lower()
        return False
