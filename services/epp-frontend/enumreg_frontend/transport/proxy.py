"""HAProxy's PROXY protocol, by which a load balancer passes on the client's address."""

from collections.abc import Sequence

from enumreg.frontends.networks import Network, plain_address

_V1, _V1_MAX_BYTES = b"PROXY ", 107
_V2, _V2_FIXED_BYTES, _V2_MAX_BYTES = b"\r\n\r\n\0\r\nQUIT\n", 16, 4096
_V2_LOCAL, _V2_PROXY = 0x20, 0x21
_V2_ADDRESS_BYTES = {1: 4, 2: 16}


class Origin:
    """Where a connection comes from. Only a trusted source is believed, and it must say."""

    __slots__ = ("_header", "address", "known")

    def __init__(self, peer: tuple[str, int] | None, sources: Sequence[Network]) -> None:
        # There is no peer if it has gone already.
        address = plain_address(peer[0] if peer else "0.0.0.0")
        self.address = str(address)
        self.known = not any(address in network for network in sources)
        self._header = b""

    def consume(self, data: bytes) -> bytes:
        """What follows the header. Raises ValueError if the header is missing or wrong."""
        if self.known:
            return data
        self._header += data
        if found := _read_header(self._header):
            length, client = found
            rest, self._header, self.known = self._header[length:], b"", True
            if client:
                self.address = str(plain_address(client))
            return rest
        return b""


def _read_header(data: bytes) -> tuple[int, str | bytes] | None:
    """Its length, and the client's address unless the balancer speaks for itself."""
    if data.startswith(_V1):
        return _read_text(data)
    if data.startswith(_V2):
        return _read_binary(data)
    if _V1.startswith(data) or _V2.startswith(data):
        return None
    raise ValueError("the PROXY header is missing")


def _read_text(data: bytes) -> tuple[int, str] | None:
    line, end, _ = data[:_V1_MAX_BYTES].partition(b"\r\n")
    if not end and len(data) < _V1_MAX_BYTES:
        return None
    match line.decode("ascii", "replace").split(" "):
        case [_, "UNKNOWN", *_] if end:
            return len(line) + 2, ""
        case [_, "TCP4" | "TCP6", client, _, _, _] if end and client:
            return len(line) + 2, client
    raise ValueError("the PROXY header is malformed")


def _read_binary(data: bytes) -> tuple[int, bytes] | None:
    if len(data) < _V2_FIXED_BYTES:
        return None
    length = _V2_FIXED_BYTES + int.from_bytes(data[14:16])
    size = _V2_ADDRESS_BYTES.get(data[13] >> 4, 0) if data[12] == _V2_PROXY else 0
    if data[12] not in (_V2_LOCAL, _V2_PROXY) or not 16 + 2 * size <= length <= _V2_MAX_BYTES:
        raise ValueError("the PROXY header is malformed")
    return (length, data[16 : 16 + size]) if len(data) >= length else None
