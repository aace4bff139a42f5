"""Stands in front of the API.

- With a token, everything but /health and the console's own files needs it as a bearer token.
- A write whose Origin is another site is refused, so a web page cannot drive the exchange through a visitor's browser.
- On loopback the Host header must be a loopback name, which stops DNS rebinding.
"""

import hmac
import re
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from longlife.gateway.net.listeners import is_loopback

_MAX_BODY_BYTES = 65_536  # room for a seeded book of over a thousand orders
_LARGER_BODIES = {"/reconcile": 1_048_576}  # every order of a session
_READS = ("GET", "HEAD")
_PUBLIC = re.compile(r"/|/health|/static/[a-z-]+\.[a-z]+")


def error_response(status: int, code: str, detail: str) -> JSONResponse:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return JSONResponse({"code": code, "detail": detail.encode(errors="backslashreplace").decode()}, status, headers)


class Guard:
    def __init__(self, app: ASGIApp, token: str | None, on_loopback: bool) -> None:
        self._app = app
        self._token = token
        self._on_loopback = on_loopback

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(scope["method"], scope["path"], Headers(scope=scope))
        if scope["method"] not in _READS:
            MutableHeaders(scope=scope)["content-type"] = "application/json"  # so that a plain `curl -d` works
        await (refusal or self._app)(scope, receive, send)

    def _refusal(self, method: str, path: str, headers: Headers) -> JSONResponse | None:
        host = headers.get("host", "")
        if self._on_loopback and host and not is_loopback(_host_name(host)):
            return error_response(403, "FOREIGN_HOST", "the Host header must be localhost or a loopback address")
        if method not in _READS and _is_cross_origin(headers.get("origin"), host):
            return error_response(403, "CROSS_ORIGIN", "a write must not come from a page of another origin")
        is_public = method in _READS and _PUBLIC.fullmatch(path)
        if self._token and not is_public and not _bears(headers.get("authorization", ""), self._token):
            return error_response(401, "TOKEN_NEEDED", "send the admin token as `Authorization: Bearer TOKEN`")
        if "transfer-encoding" in headers:
            return error_response(411, "LENGTH_NEEDED", "send the body with a Content-Length")
        most = _LARGER_BODIES.get(path, _MAX_BODY_BYTES)
        if int(headers.get("content-length", "0")) > most:
            return error_response(413, "TOO_LARGE", f"a body may have at most {most} bytes")
        return None


def _host_name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _is_cross_origin(origin: str | None, host: str) -> bool:
    return origin is not None and origin.partition("://")[2].lower() != host.lower()


def _bears(authorization: str, token: str) -> bool:
    scheme, _, given = authorization.partition(" ")
    return scheme.lower() == "bearer" and hmac.compare_digest(given.strip().encode("latin-1"), token.encode())
