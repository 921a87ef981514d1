import socket

import pytest

from enumreg.runtime.addresses import listening_socket, plain_host


@pytest.mark.parametrize("kind", [socket.SOCK_STREAM, socket.SOCK_DGRAM])
def test_an_ipv6_socket_takes_ipv4_too(kind):
    # As on `[::]`, but within loopback.
    with (
        listening_socket("[::ffff:127.0.0.1]:0", kind) as listener,
        socket.socket(type=kind) as client,
    ):
        if kind == socket.SOCK_STREAM:
            listener.listen()
        client.connect(("127.0.0.1", listener.getsockname()[1]))
        client.send(b"x")
        _, peer = listener.accept() if kind == socket.SOCK_STREAM else listener.recvfrom(1)
        assert plain_host(peer[0]) == "127.0.0.1"


@pytest.mark.parametrize("host", ["192.0.2.1", "2001:db8::1", "::ffff:1"])
def test_other_hosts_stay_as_they_are(host):
    assert plain_host(host) == host
