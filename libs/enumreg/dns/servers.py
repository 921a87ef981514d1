"""A name server that the user has named."""

import ipaddress
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import dns.exception
import dns.message
import dns.name
import dns.query
import dns.rcode
from dns.flags import RD
from dns.rdatatype import RdataType

from enumreg.errors import Failure, as_failure
from enumreg.runtime.addresses import join_address, split_address

TIMEOUT_SECONDS = 3


class Server(NamedTuple):
    ip: str
    port: int

    def __str__(self) -> str:
        return join_address(self.ip, self.port)

    @classmethod
    def named(cls, text: str) -> "Server":
        """From `host` or `host:port`."""
        text = text.removeprefix("@")
        with suppress(ValueError):
            return cls(str(ipaddress.ip_address(text.strip("[]"))), 53)
        with as_failure(OSError, ValueError, prefix=f"cannot find the server {text!r}"):
            host, port = split_address(text) if ":" in text else (text, 53)
            found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
        return cls(str(min(found, key=lambda entry: entry[0])[4][0]), port)

    def ask(self, name: dns.name.Name, kind: RdataType, recurse: bool) -> dns.message.Message:
        """A response that says NOERROR or NXDOMAIN."""
        request = dns.message.make_query(name, kind, use_edns=0, flags=RD if recurse else 0)
        with self.failures():
            try:
                response = self._exchange(request)
            except dns.exception.Timeout:
                response = self._exchange(request)
        if response.rcode() not in (dns.rcode.NOERROR, dns.rcode.NXDOMAIN):
            raise Failure(f"{self} answers {dns.rcode.to_text(response.rcode())} for {name}")
        return response

    @contextmanager
    def failures(self) -> Iterator[None]:
        try:
            yield
        except dns.exception.Timeout:
            raise Failure(f"{self} does not answer") from None
        except (OSError, EOFError, ValueError, dns.exception.DNSException) as error:
            raise Failure(f"{self}: {error}") from None

    def _exchange(self, request: dns.message.Message) -> dns.message.Message:
        return dns.query.udp_with_fallback(
            request, self.ip, TIMEOUT_SECONDS, self.port, ignore_unexpected=True
        )[0]
