"""A UDP socket that replies from the address that was asked, also when it listens on all.

The kernel would pick the source by its routes, and a client drops a reply from another address
(RFC 2181, 4.1). asyncio's transports cannot pass the ancillary data that says which it was.
"""

import asyncio
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from enumreg.runtime.addresses import listening_socket, plain_host

# Python has this constant only from 3.12.
IP_PKTINFO = 26 if sys.platform == "darwin" else 8
MAX_OCTETS = 65535
ANY_INTERFACE = bytes(4)

Ancillary = list[tuple[int, int, bytes]]
Send = Callable[[bytes], None]


class DatagramSocket:
    def __init__(self, address: str, receive: Callable[[bytes, str, Send], None]) -> None:
        """`receive` gets each request, its sender's host, and the way to reply."""
        self._receive = receive
        self._socket = listening_socket(address, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        if (host := self._socket.getsockname()[0]) == "::":
            self._socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
        elif host == "0.0.0.0":
            self._socket.setsockopt(socket.IPPROTO_IP, IP_PKTINFO, 1)
        asyncio.get_running_loop().add_reader(self._socket.fileno(), self._read)

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self._socket.fileno())
        self._socket.close()

    def _read(self) -> None:
        with suppress(BlockingIOError):
            request, asked, _, peer = self._socket.recvmsg(MAX_OCTETS, socket.CMSG_SPACE(20))
            self._receive(request, plain_host(peer[0]), partial(self._send, asked, peer))

    def _send(self, asked: Ancillary, peer: Any, reply: bytes) -> None:
        # in6_pktinfo ends with the interface and in_pktinfo begins with it. The routes choose that.
        source = [
            (level, kind, ANY_INTERFACE + data[4:])
            if level == socket.IPPROTO_IP
            else (level, kind, data[:16] + ANY_INTERFACE)
            for level, kind, data in asked
        ]
        # A full buffer or a peer out of reach is a lost datagram, and the client asks again.
        with suppress(OSError):
            self._socket.sendmsg([reply], source, 0, peer)
