"""TLS on a FIX port. We run the handshake ourselves, because the event loop would drop a failed one without a word."""

import asyncio
import ssl
from collections.abc import Callable
from typing import cast

import structlog

from longlife.config.schema import Port
from longlife.gateway.listeners import StartError

log = structlog.get_logger()


def tls_context(port: Port) -> ssl.SSLContext | None:
    if port.tls_certificate is None:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(port.tls_certificate, port.tls_key, password="")
    except OSError as error:
        cause = (
            "they are not a PEM certificate and its unencrypted key"
            if isinstance(error, ssl.SSLError)
            else error.strerror
        )
        raise StartError(f"Cannot load the tls_certificate and tls_key of port {port.name}: {cause}.") from None
    return context


class Handshake(asyncio.Protocol):
    """Secures a new connection and hands it, with whatever came meanwhile, to the protocol that `factory` makes."""

    def __init__(self, factory: Callable[[], asyncio.Protocol], tls: ssl.SSLContext, wait_s: float, port: str) -> None:
        self._factory = factory
        self._tls = tls
        self._wait_s = wait_s
        self._port = port
        self._early = b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        plain = cast(asyncio.Transport, transport)
        plain.pause_reading()
        self._task = asyncio.create_task(self._secure(plain))

    def data_received(self, data: bytes) -> None:
        self._early += data

    async def _secure(self, plain: asyncio.Transport) -> None:
        peer = ":".join(map(str, (plain.get_extra_info("peername") or ["unknown"])[:2]))
        loop = asyncio.get_running_loop()
        try:
            secured = await loop.start_tls(plain, self, self._tls, server_side=True, ssl_handshake_timeout=self._wait_s)
        except (OSError, RuntimeError) as error:
            detail = f"this port speaks only TLS, and the handshake failed: {error or 'the client hung up'}"
            log.warning("connection refused", port=self._port, peer=peer, detail=detail)
            plain.abort()
            return
        if secured is None:
            return
        protocol = self._factory()
        secured.set_protocol(protocol)
        protocol.connection_made(secured)
        if self._early:
            protocol.data_received(self._early)
        if secured.is_closing():
            protocol.connection_lost(None)
