"""EPP's frames over TLS (RFC 5734)."""

import os
import socket
import ssl
from contextlib import suppress
from pathlib import Path

from enumreg.conditions import Refused
from enumreg.epp import framing
from enumreg.errors import Failure

File = str | os.PathLike[str]


class ConnectionFailure(Failure):
    """The server cannot be reached or trusted, or the connection broke."""


def read_file(path: File) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise Failure(f"{path}: {error.strerror}") from None


def tls_context(
    cafile: File | None, certfile: File | None, keyfile: File | None, keypass: str | None
) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if cafile is None:
        context.load_default_certs()
    else:
        _trust(context, cafile)
    if keyfile and not certfile:
        raise Failure("a client key needs its client certificate")
    if certfile:
        _identify(context, certfile, keyfile, keypass)
    return context


def _trust(context: ssl.SSLContext, cafile: File) -> None:
    content = read_file(cafile)
    # OpenSSL would pass over whatever else stands beside plain PEM.
    is_text = content.isascii() and b"\0" not in content
    if is_text and content.count(b"BEGIN ") == content.count(b"BEGIN CERTIFICATE-"):
        with suppress(ssl.SSLError, ValueError):
            return context.load_verify_locations(cadata=content.decode())
    from enumreg.client import credentials

    try:
        credentials.trust(context, content)
    except (ssl.SSLError, ValueError) as error:
        raise Failure(f"{cafile}: {error}") from None


def _identify(
    context: ssl.SSLContext, certfile: File, keyfile: File | None, keypass: str | None
) -> None:
    with suppress(OSError, ValueError):
        # With no password at all, OpenSSL would ask for one on the terminal.
        return context.load_cert_chain(certfile, keyfile, keypass or "")
    from enumreg.client import credentials

    bundle, key = read_file(certfile), read_file(keyfile or certfile)
    try:
        credentials.identify(context, bundle, key, keypass)
    except (Failure, ssl.SSLError, ValueError) as error:
        files = f"{certfile} and {keyfile}" if keyfile else certfile
        raise Failure(f"{files}: {error}") from None


class Connection:
    def __init__(self, host: str, port: int, context: ssl.SSLContext, timeout: float) -> None:
        self._server = f"{host}:{port}"
        try:
            with socket.create_connection((host, port), timeout) as plain:
                self._socket = context.wrap_socket(plain, server_hostname=host)
        except ssl.SSLCertVerificationError as error:
            raise ConnectionFailure(
                f"the certificate of {self._server} is not trusted ({error.verify_message});"
                " give the registry's CA certificate as cafile"
            ) from None
        except (OSError, ValueError) as error:
            raise ConnectionFailure(f"cannot reach {self._server}: {_cause(error)}") from None

    def exchange(self, document: bytes | None, advice: str = "") -> bytes:
        """Send a frame, if there is one, and read one."""
        if self._socket.fileno() < 0:
            raise ConnectionFailure(f"the connection to {self._server} is closed")
        try:
            if document is not None:
                self._socket.sendall(framing.frame(document))
            return framing.read_frame(self._socket.recv)
        except (OSError, EOFError, Refused) as error:
            self.close()
            details = f"no answer from {self._server}: {_cause(error)}{advice and f'; {advice}'}"
            raise ConnectionFailure(details) from None
        except BaseException:
            # An answer may still come, and must not pass for that of the next command.
            self.close()
            raise

    def close(self) -> None:
        self._socket.close()


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
