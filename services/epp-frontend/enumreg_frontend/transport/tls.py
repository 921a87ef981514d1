"""TLS for EPP (RFC 5734, 9), in memory.

asyncio's own layer would keep a 256 KiB buffer for each connection, and cannot follow a PROXY
header. Python's `ssl` cannot accept a client certificate that lacks the clientAuth usage.
"""

import functools
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from OpenSSL import SSL, crypto

from enumreg.errors import StartupError
from enumreg.runtime.mounted import Mounted
from enumreg.tokens.pem import read_certificates
from enumreg_frontend.settings import Settings

RECORD_BYTES = 16 * 1024

# For TLS 1.2, as Python has them: forward secrecy, and no SHA-1.
_CIPHERS = b"@SECLEVEL=2:ECDH+AESGCM:ECDH+CHACHA20:ECDH+AES:DHE+AES:!aNULL:!aDSS:!SHA1:!AESCCM"
_VERIFY_MODES = {
    "required": SSL.VERIFY_PEER | SSL.VERIFY_FAIL_IF_NO_PEER_CERT,
    "optional": SSL.VERIFY_PEER,
}
_CODES = SSL.X509VerificationCodes
_FAULT_NAMES = {code: name for name, code in vars(_CODES).items() if name.startswith("ERR_")}
_UNKNOWN_ISSUER = (
    _CODES.ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY,
    _CODES.ERR_DEPTH_ZERO_SELF_SIGNED_CERT,
    _CODES.ERR_SELF_SIGNED_CERT_IN_CHAIN,
)


class Credentials(NamedTuple):
    context: SSL.Context
    expires_at: datetime


def mount_credentials(settings: Settings) -> Mounted[Credentials]:
    folder = settings.epp_tls_dir
    mode = _VERIFY_MODES.get(settings.certificate_policy)
    issuers = settings.epp_client_ca_file or folder / "ca.crt"

    def read() -> Credentials:
        own = (_read(folder / name, "EPP_TLS_DIR") for name in ("tls.crt", "tls.key"))
        return _build(
            folder, tuple(own), mode, _read(issuers, "EPP_CLIENT_CA_FILE") if mode else b""
        )

    try:
        return Mounted(read)
    except ValueError as error:
        raise StartupError(str(error)) from None


def _read(path: Path, setting: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise ValueError(f"ENUMREG_{setting}: cannot read {path}: {error.strerror}") from None


@functools.lru_cache(maxsize=1)
def _build(folder: Path, own: tuple[bytes, ...], mode: int | None, issuers: bytes) -> Credentials:
    context = SSL.Context(SSL.TLS_SERVER_METHOD)
    context.set_min_proto_version(SSL.TLS1_2_VERSION)
    context.set_cipher_list(_CIPHERS)
    context.set_mode(SSL.MODE_RELEASE_BUFFERS)
    # Sessions last for hours, so resuming gains nothing; and each one proves its certificate.
    context.set_session_cache_mode(SSL.SESS_CACHE_OFF)
    context.set_options(
        SSL.OP_NO_TICKET | SSL.OP_NO_RENEGOTIATION | SSL.OP_CIPHER_SERVER_PREFERENCE
    )
    try:
        context.use_certificate_chain_file(str(folder / "tls.crt"))
        context.use_privatekey(load_pem_private_key(own[1], None))  # type: ignore[arg-type]
        context.check_privatekey()
        expires_at = x509.load_pem_x509_certificate(own[0]).not_valid_after_utc
    except (SSL.Error, TypeError, ValueError, UnsupportedAlgorithm):
        raise ValueError(
            "ENUMREG_EPP_TLS_DIR: tls.crt and tls.key must be a PEM certificate and its"
            " unencrypted key"
        ) from None
    if mode:
        context.set_verify(mode, _passes)
        _trust(context, issuers)
    return Credentials(context, expires_at)


def _trust(context: SSL.Context, issuers: bytes) -> None:
    store = context.get_cert_store()
    assert store
    # A registrar's own certificate may be listed in place of its issuer's.
    store.set_flags(crypto.X509StoreFlags.PARTIAL_CHAIN)
    try:
        for certificate in read_certificates(issuers):
            store.add_cert(crypto.X509.from_cryptography(certificate))
    except (ValueError, crypto.Error) as error:
        raise ValueError(f"ENUMREG_EPP_CLIENT_CA_FILE: {error}; save it as PEM") from None


def _passes(tls: SSL.Connection, shown: crypto.X509, fault: int, depth: int, ok: int) -> bool:
    """Public authorities are ceasing to issue clientAuth, so a chain's usages are not checked.

    A certificate admits nobody by itself: at login it must be on file for the registrar.
    """
    if ok or fault == _CODES.ERR_INVALID_PURPOSE:
        return True
    name = _FAULT_NAMES.get(fault, str(fault)).removeprefix("ERR_").lower().replace("_", " ")
    remedy = "; add it or its issuer to ENUMREG_EPP_CLIENT_CA_FILE" * (fault in _UNKNOWN_ISSUER)
    tls.set_app_data(f"the client's certificate {_fingerprint(shown)}: {name}{remedy}")
    return False


class TlsChannel:
    """The server's end."""

    __slots__ = ("_tls", "established", "peer_closed")

    def __init__(self, context: SSL.Context) -> None:
        self._tls = SSL.Connection(context)
        self._tls.set_accept_state()
        self.established = False
        self.peer_closed = False

    @property
    def fingerprint(self) -> str:
        certificate = self._tls.get_peer_certificate()
        return _fingerprint(certificate) if certificate else ""

    def decrypt(self, data: bytes, into: bytearray) -> None:
        """Raises ValueError with the cause once the stream is broken."""
        # A record at a time, since a memory BIO never gives back what it has grown to.
        for start in range(0, len(data), RECORD_BYTES):
            if self.peer_closed:
                return
            self._tls.bio_write(data[start : start + RECORD_BYTES])
            try:
                if not self.established:
                    self._tls.do_handshake()
                    self.established = True
                while True:
                    into += self._tls.recv(RECORD_BYTES)
            except SSL.WantReadError:
                continue
            except SSL.ZeroReturnError:
                self.peer_closed = True
            except SSL.Error as error:
                raise ValueError(self._tls.get_app_data() or _reason(error)) from None

    def encrypt(self, data: bytes) -> bytes:
        records = []
        for start in range(0, len(data), RECORD_BYTES):
            self._tls.sendall(data[start : start + RECORD_BYTES])
            records.append(self.pending())
        return b"".join(records)

    def pending(self) -> bytes:
        """What waits to be sent: records, TLS's handshake, or an alert."""
        output = b""
        with suppress(SSL.WantReadError):
            # A short read has emptied it.
            while len(output) % RECORD_BYTES == 0:
                output += self._tls.bio_read(RECORD_BYTES)
        return output

    def farewell(self) -> bytes:
        with suppress(SSL.Error):
            self._tls.shutdown()
        return self.pending()


def _fingerprint(certificate: crypto.X509) -> str:
    return certificate.digest("sha256").decode().replace(":", "").lower()


def _reason(error: SSL.Error) -> str:
    match error.args:
        case [[[_, _, str(reason)], *_]]:
            return reason
    return str(error)
