"""A registry's secrets. Each is a folder with a file for each key, as Kubernetes mounts them."""

import base64
import secrets
from collections.abc import Callable
from functools import partial
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from enumreg.runtime import names
from enumreg.setup import certificates
from enumreg.setup.certificates import Pair
from enumreg.setup.private_files import write_atomically

Files = dict[str, bytes]
Recipes = dict[str, Callable[[], Files]]
# An EPP client certificate for a test registrar of the operator's own. No service needs it.
CLIENT = "client"


def keys(folder: Path) -> Recipes:
    return {
        "verdict-key": lambda: {"verdict.key": new_password() + b"\n"},
        "tsig-key": _tsig_key,
        "grpc-ca": partial(_grpc_authority, folder),
        CLIENT: partial(_client, folder),
    }


def identities(folder: Path, epp_name: str) -> Recipes:
    """What cert-manager issues where there is one. They are made after `keys`."""
    return {
        "epp-tls": partial(_server, "EPP", epp_name),
        "site-tls": partial(_server, "HTTPS", epp_name),
        **{f"{name}-tls": partial(_identity, folder, name) for name in names.IDENTITIES},
    }


def make_missing(folder: Path, recipes: Recipes) -> None:
    for name, recipe in recipes.items():
        if not (folder / name).exists():
            # Made aside, so that an interruption leaves no key without its certificate.
            for file, content in recipe().items():
                write_atomically(folder / f".{name}" / file, content)
            (folder / f".{name}").rename(folder / name)
            print(f"made {folder / name}")


def new_password() -> bytes:
    """Hexadecimal, because it becomes part of a URL."""
    return secrets.token_hex(32).encode()


def _tsig_key() -> Files:
    secret = base64.b64encode(secrets.token_bytes(32)).decode()
    return {"tsig.key": f"hmac-sha256:enumreg-{secrets.token_hex(4)}:{secret}\n".encode()}


def _grpc_authority(folder: Path) -> Files:
    """It is trusted beside any earlier one, whose certificates are still in use."""
    authority = certificates.new_authority(f"enumreg gRPC CA {secrets.token_hex(4)}")
    _add_to(folder / "grpc-trust" / "ca.crt", authority)
    return _files_of(authority)


def _identity(folder: Path, name: str) -> Files:
    key = load_pem_private_key((folder / "grpc-ca" / "tls.key").read_bytes(), None)
    certificate = x509.load_pem_x509_certificate((folder / "grpc-ca" / "tls.crt").read_bytes())
    if not isinstance(key, certificates.Key):
        raise ValueError(f"{folder}/grpc-ca/tls.key must be an RSA or EC key")
    return _files_of(certificates.new_identity(name, Pair(key, certificate)))


def _server(protocol: str, name: str) -> Files:
    authority = certificates.new_authority(f"enumreg {protocol} CA")
    server = certificates.new_identity(name, authority)
    return {"ca.crt": authority.certificate_pem, **_files_of(server)}


def _client(folder: Path) -> Files:
    pair = certificates.new_signer(f"enumreg test registrar {secrets.token_hex(4)}")
    _add_to(folder / "registrar-cas" / "ca.crt", pair)
    return _files_of(pair)


def _files_of(pair: Pair) -> Files:
    return {"tls.key": pair.key_pem, "tls.crt": pair.certificate_pem}


def _add_to(bundle: Path, pair: Pair) -> None:
    earlier = bundle.read_bytes().rstrip() + b"\n" if bundle.exists() else b""
    write_atomically(bundle, earlier + pair.certificate_pem)
