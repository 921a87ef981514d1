"""Evidence that the responses to transforms reached the client (registrar manual, 6.4.3.1).

A write proves nothing. A client that had gone, or that closes without reading, resets the
connection; so a response counts as delivered once the client goes on to its next command, or once
TCP has acknowledged it and no reset has followed for a while.
"""

import asyncio
import fcntl
import socket
import sys
import termios
import time

from enumreg.registry.v1.notices_pb2 import LateRefusal
from enumreg_frontend.deliveries import Deliveries
from enumreg_frontend.dispatch import Answer

# Both are well inside messaging's grace period.
QUIET_SECONDS = 2
QUIET_SECONDS_WHEN_CLOSING = 0.25

_SO_NWRITE = 0x1024


class Receipts:
    __slots__ = ("_deliveries", "_refusals", "_written_at")

    def __init__(self, deliveries: Deliveries) -> None:
        self._deliveries = deliveries
        self._written_at: dict[str, float] = {}
        self._refusals: dict[str, LateRefusal] = {}

    def __bool__(self) -> bool:
        """Whether any response is still in doubt."""
        return bool(self._written_at)

    def expect(self, answer: Answer, client_left: bool) -> None:
        svtrid = answer.change
        if answer.refusal:
            svtrid = answer.refusal.command.request_id
            self._refusals[svtrid] = answer.refusal
        self._written_at[svtrid] = time.monotonic()
        if client_left or (answer.change and answer.in_doubt):
            self._report([svtrid], arrived=False)

    def close(self, *, arrived: bool) -> None:
        self._report(list(self._written_at), arrived=arrived)

    def settle(self, transport: asyncio.Transport, quiet_seconds: float) -> None:
        """Judge the responses that have been out for long enough."""
        before = time.monotonic() - quiet_seconds
        due = [svtrid for svtrid, at in self._written_at.items() if at <= before]
        if not due or transport.is_closing():
            return
        sock = transport.get_extra_info("socket")
        if sock.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            transport.abort()
        elif all_acknowledged(transport):
            self._report(due, arrived=True)

    def _report(self, svtrids: list[str], *, arrived: bool) -> None:
        for svtrid in svtrids:
            del self._written_at[svtrid]
            if (refusal := self._refusals.pop(svtrid, None)) is None:
                self._deliveries.note(svtrid, arrived=arrived)
            elif not arrived:
                self._deliveries.note_lost_refusal(refusal)


def all_acknowledged(transport: asyncio.Transport) -> bool:
    """Whether the client's TCP has taken everything that was written."""
    if transport.is_closing() or transport.get_write_buffer_size():
        return False
    sock = transport.get_extra_info("socket")
    if sys.platform == "darwin":
        return not sock.getsockopt(socket.SOL_SOCKET, _SO_NWRITE)
    return not any(fcntl.ioctl(sock.fileno(), termios.TIOCOUTQ, bytes(4)))
