"""uvicorn, on the service's own event loop."""

import asyncio
import functools
import logging
import ssl
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import uvicorn
from cryptography import x509
from starlette.types import ASGIApp
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from enumreg.errors import StartupError
from enumreg.runtime.addresses import listening_socket
from enumreg.runtime.mounted import Mounted
from enumreg.runtime.service import CERTIFICATE_EXPIRY, GRACE_SECONDS
from enumreg_web.settings import Settings

MAX_HEAD_BYTES = 64 * 1024
# Longer than proxies keep an idle connection, so that it is they who close it.
KEEP_ALIVE_SECONDS = 75


class Listener:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._address = settings.site_address
        config = uvicorn.Config(
            app,
            http=_bounded_protocol(settings),
            ws="none",
            lifespan="off",
            log_config=None,
            log_level=logging.ERROR,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=KEEP_ALIVE_SECONDS,
            timeout_graceful_shutdown=GRACE_SECONDS,
        )
        config.load()
        config.ssl = _tls_context(settings.site_tls_dir) if settings.site_tls_dir else None
        self._server = uvicorn.Server(config)
        self._server.lifespan = config.lifespan_class(config)

    async def start(self) -> None:
        """Not by `Server.serve`, which would take the signals from the service."""
        await self._server.startup([listening_socket(self._address)])
        self._ticking = asyncio.create_task(self._server.main_loop())

    async def drain(self) -> None:
        """Accept nothing more, and answer what has begun."""
        self._server.should_exit = True
        await self._ticking
        await self._server.shutdown()


def _bounded_protocol(settings: Settings) -> type[HttpToolsProtocol]:
    class Bounded(HttpToolsProtocol):
        """uvicorn would wait for a request's head for ever, and keep all of it."""

        _patience: asyncio.TimerHandle | None = None
        _head_bytes = 0
        _in_body = False

        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            self._await_head()
            if len(self.connections) > settings.max_connections:
                transport.abort()

        def data_received(self, data: bytes) -> None:
            # Whatever comes while no request runs ends uvicorn's own timer.
            if self.cycle and self.cycle.response_complete:
                self._await_head()
            super().data_received(data)
            if self._patience:
                self._head_bytes += len(data)
                # The rest of a body that was refused unread must not cost the client its answer.
                if self._head_bytes > MAX_HEAD_BYTES and not self._in_body:
                    self.transport.abort()

        def on_message_begin(self) -> None:
            super().on_message_begin()
            self._in_body, self._head_bytes = False, 0

        def on_headers_complete(self) -> None:
            self._stop_waiting()
            self._in_body = True
            super().on_headers_complete()

        def connection_lost(self, exc: Exception | None) -> None:
            self._stop_waiting()
            super().connection_lost(exc)

        def _await_head(self) -> None:
            if not self._patience:
                self._patience = self.loop.call_later(
                    settings.request_seconds, self.transport.abort
                )

        def _stop_waiting(self) -> None:
            if self._patience:
                self._patience.cancel()
                self._patience = None

    return Bounded


class _Credentials(NamedTuple):
    context: ssl.SSLContext
    expires_at: datetime


def _tls_context(folder: Path) -> ssl.SSLContext:
    def read() -> _Credentials:
        return _load(folder, *((folder / name).read_bytes() for name in ("tls.crt", "tls.key")))

    try:
        mounted = Mounted(read)
    except (OSError, ValueError) as error:
        raise StartupError(f"ENUMREG_SITE_TLS_DIR: {error}") from None
    CERTIFICATE_EXPIRY.labels("site").set_function(lambda: mounted.get().expires_at.timestamp())

    def use_newest(connection: Any, *_: object) -> None:
        connection.context = mounted.get().context

    first = mounted.get().context
    first.sni_callback = use_newest
    return first


@functools.lru_cache(maxsize=1)
def _load(folder: Path, certificate: bytes, key: bytes) -> _Credentials:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        context.load_cert_chain(folder / "tls.crt", folder / "tls.key", password="")
        expires_at = x509.load_pem_x509_certificate(certificate).not_valid_after_utc
    except (ssl.SSLError, ValueError):
        raise ValueError(
            "tls.crt and tls.key must be a PEM certificate and its unencrypted key"
        ) from None
    return _Credentials(context, expires_at)
