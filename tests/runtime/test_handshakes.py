"""gRPC's server takes new certificates at a handshake, while others are under way."""

import socket
import ssl
from concurrent.futures import ThreadPoolExecutor
from shutil import copytree

from enumreg.runtime import names
from enumreg.runtime.addresses import split_address
from enumreg.setup import certificates
from tests.support.waiting import eventually

THREADS, HANDSHAKES = 8, 1000


def test_a_replica_outlives_many_handshakes_at_once_and_a_rotation_among_them(sandbox, tmp_path):
    folder = copytree(sandbox.home.identity(names.VERIFIER), tmp_path / "identity")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.set_alpn_protocols(["h2"])

    with (
        sandbox.replica(names.VERIFIER, tls_dir=folder) as replica,
        ThreadPoolExecutor(THREADS) as threads,
    ):

        def certificate_shown(_):
            plain = socket.create_connection(split_address(replica.address()), 30)
            with context.wrap_socket(plain, server_hostname=names.VERIFIER) as connection:
                return connection.getpeercert(binary_form=True)

        [first] = set(threads.map(certificate_shown, range(HANDSHAKES)))
        authority = certificates.new_authority("another")
        renewed = certificates.new_identity(names.VERIFIER, authority)
        certificates.write_identity(folder, renewed, authority)
        eventually(lambda: first not in set(threads.map(certificate_shown, range(100))))
