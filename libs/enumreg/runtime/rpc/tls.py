"""Mutual TLS for gRPC. An identity is a folder laid out as cert-manager writes it."""

import functools
import time
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import grpc
from cryptography import x509
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from enumreg.runtime.mounted import Mounted

MAX_MESSAGE_BYTES = 16 * 1024 * 1024
HANDOVER_SECONDS = 0.25

# Pings find a peer that is frozen or gone in under ten seconds.
TRANSPORT_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.keepalive_time_ms", 4000),
    ("grpc.keepalive_timeout_ms", 4000),
    ("grpc.http2.ping_timeout_ms", 4000),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.http2.min_ping_interval_without_data_ms", 1000),
    ("grpc.http2.max_ping_strikes", 0),
    # A fixed window, since probing for one costs a ping and its answer for nearly every message.
    ("grpc.http2.bdp_probe", 0),
    ("grpc.http2.lookahead_bytes", 4 * 1024 * 1024),
    ("grpc.enable_retries", 0),
    ("grpc.enable_http_proxy", 0),
    ("grpc.so_reuseport", 0),
)


class Identity(NamedTuple):
    authority: bytes
    certificate: bytes
    key: bytes
    expires_at: datetime


def read_identity(folder: Path) -> Identity:
    return _checked(*((folder / name).read_bytes() for name in ("ca.crt", "tls.crt", "tls.key")))


@functools.lru_cache(maxsize=8)
def _checked(authority: bytes, certificate: bytes, key: bytes) -> Identity:
    try:
        x509.load_pem_x509_certificates(authority)
        leaf = x509.load_pem_x509_certificate(certificate)
        public = load_pem_private_key(key, None).public_key()
    except (TypeError, ValueError):
        raise ValueError("ca.crt, tls.crt and tls.key must be PEM, the key unencrypted") from None
    if public != leaf.public_key():
        raise ValueError("tls.key is not the key of tls.crt")
    return Identity(authority, certificate, key, leaf.not_valid_after_utc)


def channel_credentials(identity: Identity) -> grpc.ChannelCredentials:
    return grpc.ssl_channel_credentials(identity.authority, identity.key, identity.certificate)


def channel_options(service: str) -> list[tuple[str, str | int]]:
    """Whatever its address, the server's certificate must name the service."""
    return [
        *TRANSPORT_OPTIONS,
        ("grpc.ssl_target_name_override", service),
        ("grpc.use_local_subchannel_pool", 1),
    ]


def server_credentials(mounted: Mounted[Identity]) -> grpc.ServerCredentials:
    in_use = mounted.get()

    def if_changed() -> grpc.ServerCertificateConfiguration | None:
        """gRPC asks before each handshake, in one thread at a time."""
        nonlocal in_use
        if (identity := mounted.get()) == in_use:
            return None
        # gRPC frees the old one at once, even under a handshake that asked just before and has yet
        # to take hold of it. That crashes the process (grpc/grpc#36693), so let those go first.
        time.sleep(HANDOVER_SECONDS)
        in_use = identity
        return _configuration(identity)

    # The stubs do not know that None keeps the configuration.
    return grpc.dynamic_ssl_server_credentials(_configuration(in_use), if_changed, True)  # type: ignore[arg-type]


def _configuration(identity: Identity) -> grpc.ServerCertificateConfiguration:
    pair = (identity.key, identity.certificate)
    return grpc.ssl_server_certificate_configuration([pair], identity.authority)
