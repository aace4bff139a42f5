"""Calls the HTTP API. http.client, unlike urllib, takes no proxy from the environment and follows no redirect."""

import http.client
import json
import os
from typing import Any
from urllib.parse import quote, urlsplit

from longlife.testkit.errors import Refused, Unreachable, reaching

TOKEN_VARIABLE = "LONGLIFE_ADMIN_TOKEN"
_TIMEOUT_S = 120  # a long clock jump does all its work before it answers


def segment(name: object) -> str:
    """A name as one part of a path. Symbols may hold # and %."""
    return quote(str(name), safe="")


class Api:
    def __init__(self, url: str, token: str | None = None) -> None:
        try:
            parts = urlsplit(url if "://" in url else f"http://{url}")
            self._kind = {"http": http.client.HTTPConnection, "https": http.client.HTTPSConnection}[parts.scheme]
            self.host = parts.hostname or ""
            self.port = parts.port or (443 if parts.scheme == "https" else 80)
        except (KeyError, ValueError):
            self.host = ""
        if not self.host or " " in url or not url.isprintable():
            raise ValueError(f"{url!r} is not a URL such as http://127.0.0.1:8080")
        self.url = parts.geturl().rstrip("/")
        self._prefix = parts.path.rstrip("/")
        token = (token or os.environ.get(TOKEN_VARIABLE, "")).strip()
        if not token.isprintable():
            raise ValueError("The admin token holds a control character")
        self._headers = {"Authorization": f"Bearer {token}".encode()} if token else {}

    def call(self, method: str, path: str, body: object = None) -> Any:
        connection = self._kind(self.host, self.port, timeout=_TIMEOUT_S)
        data = None if body is None else json.dumps(body).encode()
        try:
            with reaching("the exchange's HTTP API", (self.host, self.port)):
                connection.request(method, quote(self._prefix + path, safe="/?&=%"), data, self._headers)
                response = connection.getresponse()
                if "event-stream" in response.getheader("content-type", ""):
                    raise ValueError(f"{path} is a stream that never ends, so it has no answer to return")
                text = response.read().decode(errors="replace")
            answer = json.loads(text) if "json" in response.getheader("content-type", "") else text
        except (http.client.HTTPException, json.JSONDecodeError):
            raise self.stranger() from None
        finally:
            connection.close()
        if response.status < 300:
            return answer
        if not isinstance(answer, dict) or not {"code", "detail"} <= answer.keys():
            raise Unreachable(f"{self.url} answered {method} {path} with HTTP status {response.status}")
        hint = f"; set {TOKEN_VARIABLE}" if response.status == 401 else ""
        raise Refused(answer["code"], answer["detail"] + hint)

    def stranger(self) -> Unreachable:
        return Unreachable(f"What answers at {self.url} is not Longlife's HTTP API")
