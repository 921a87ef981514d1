"""Generate the secrets that an overlay needs, as a folder for `kubectl apply -k`.

Each secret is a folder with a file for each key. What is there is kept, so to replace a secret,
edit or remove it and run this again.
"""

import argparse
import base64
import json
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
# It stays with you: nothing in the cluster needs it.
CLIENT = "client"


def recipes(folder: Path, overlay: str) -> dict[str, Callable[[], Files]]:
    """In the order of making. In production, cert-manager issues the certificates."""
    found: dict[str, Callable[[], Files]] = {
        "verdict-key": lambda: {"verdict.key": new_password() + b"\n"},
        "tsig-key": tsig_key,
        "valkey": lambda: {"password": new_password()},
        **{f"{role}-database": partial(login, role) for role in names.SCHEMAS.values()},
        "grpc-ca": partial(grpc_authority, folder),
        CLIENT: partial(client, folder),
    }
    if overlay == "laptop":
        found["postgres-database"] = partial(login, "postgres")
        found["epp-tls"] = epp_server
        found |= {f"{name}-tls": partial(identity, folder, name) for name in names.IDENTITIES}
    return found


def new_password() -> bytes:
    """Hexadecimal, because it becomes part of a URL."""
    return secrets.token_hex(32).encode()


def login(role: str) -> Files:
    return {"username": role.encode(), "password": new_password()}


def tsig_key() -> Files:
    secret = base64.b64encode(secrets.token_bytes(32)).decode()
    return {"tsig.key": f"hmac-sha256:enumreg-{secrets.token_hex(4)}:{secret}\n".encode()}


def grpc_authority(folder: Path) -> Files:
    """It is trusted beside any earlier one, whose certificates are still in use."""
    authority = certificates.new_authority(f"enumreg gRPC CA {secrets.token_hex(4)}")
    add_to(folder / "grpc-trust" / "ca.crt", authority)
    return files_of(authority)


def identity(folder: Path, name: str) -> Files:
    key = load_pem_private_key((folder / "grpc-ca" / "tls.key").read_bytes(), None)
    certificate = x509.load_pem_x509_certificate((folder / "grpc-ca" / "tls.crt").read_bytes())
    if not isinstance(key, certificates.Key):
        raise SystemExit(f"{folder}/grpc-ca/tls.key must be an RSA or EC key")
    return files_of(certificates.new_identity(name, Pair(key, certificate)))


def epp_server() -> Files:
    authority = certificates.new_authority("enumreg laptop EPP CA")
    server = certificates.new_identity("localhost", authority)
    return {"ca.crt": authority.certificate_pem, **files_of(server)}


def client(folder: Path) -> Files:
    """An EPP client certificate for a test registrar of your own."""
    pair = certificates.new_signer(f"enumreg test registrar {secrets.token_hex(4)}")
    add_to(folder / "registrar-cas" / "ca.crt", pair)
    return files_of(pair)


def files_of(pair: Pair) -> Files:
    return {"tls.key": pair.key_pem, "tls.crt": pair.certificate_pem}


def add_to(bundle: Path, pair: Pair) -> None:
    earlier = bundle.read_bytes().rstrip() + b"\n" if bundle.exists() else b""
    write_atomically(bundle, earlier + pair.certificate_pem)


def generator(secret: Path) -> dict[str, object]:
    files = [f"{secret.name}/{file.name}" for file in sorted(secret.glob("[!.]*"))]
    entry: dict[str, object] = {"name": secret.name, "files": files}
    if secret.name.endswith("-database"):
        # What CloudNativePG asks of a role's password, to set it and to follow its changes.
        entry["type"] = "kubernetes.io/basic-auth"
        entry["options"] = {"labels": {"cnpg.io/reload": "true"}}
    return entry


def make(folder: Path, overlay: str) -> None:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    for name, recipe in recipes(folder, overlay).items():
        if not (folder / name).exists():
            # Made aside, so that an interruption leaves no key without its certificate.
            for file, content in recipe().items():
                write_atomically(folder / f".{name}" / file, content)
            (folder / f".{name}").rename(folder / name)
            print(f"made {folder / name}")
    made = [each for each in sorted(folder.glob("[!.]*")) if each.is_dir() and each.name != CLIENT]
    kustomization = {
        "namespace": "enumreg",
        # A name that stays lets running pods see a new content.
        "generatorOptions": {"disableNameSuffixHash": True},
        "secretGenerator": [generator(secret) for secret in made],
    }
    write_atomically(folder / "kustomization.yaml", json.dumps(kustomization, indent=2).encode())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("overlay", choices=["laptop", "production"])
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    try:
        make(arguments.folder, arguments.overlay)
    except (OSError, ValueError) as error:
        raise SystemExit(f"cannot make the secrets in {arguments.folder}: {error}") from None
