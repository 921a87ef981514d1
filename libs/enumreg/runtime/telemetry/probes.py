"""`/livez`, `/readyz` and `/metrics` over plain HTTP, since the kubelet's gRPC probe has no TLS.

They are answered on the event loop, so a service that hangs fails its probes.
"""

import asyncio
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial

import prometheus_client

from enumreg.runtime.addresses import listening_socket


async def serve_probes(address: str, problem: Callable[[], str]) -> asyncio.Server:
    """`problem` says why the service is not ready, or is empty."""
    return await asyncio.start_server(partial(_answer, problem), sock=listening_socket(address))


async def _answer(
    problem: Callable[[], str], reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    with closing(writer), suppress(OSError, EOFError, asyncio.LimitOverrunError):
        async with asyncio.timeout(5):
            request = await reader.readuntil(b"\r\n\r\n")
            match request.split(b" ")[:2]:
                case [b"GET", b"/metrics"]:
                    status, body = "200 OK", prometheus_client.generate_latest()
                case [b"GET", b"/readyz"] if cause := problem():
                    status, body = "503 Service Unavailable", cause.encode() + b"\n"
                case [b"GET", b"/livez" | b"/readyz"]:
                    status, body = "200 OK", b"ok\n"
                case _:
                    status, body = "404 Not Found", b"try /livez, /readyz or /metrics\n"
            head = (
                f"HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
                f"Content-Length: {len(body)}\r\nConnection: close\r\n\r\n"
            )
            writer.write(head.encode() + body)
            await writer.drain()
