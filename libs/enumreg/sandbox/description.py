"""`sandbox.json`: where a sandbox listens, and its credentials. Its keys are a public interface."""

import json
import os
from pathlib import Path
from typing import TypedDict

from enumreg.errors import Failure

FILE_NAME = "sandbox.json"


class Server(TypedDict):
    host: str
    port: int


class Epp(Server):
    ca_file: str


class Tsig(TypedDict):
    name: str
    algorithm: str
    secret: str


class Dns(Server):
    tsig: Tsig


class Web(TypedDict):
    url: str


class Registrar(TypedDict):
    id: str
    password: str
    api_key: str


class ValidationEntity(TypedDict):
    id: str
    method: str
    key_file: str
    cert_file: str


class Process(TypedDict):
    address: str
    pid: int


class Grpc(TypedDict):
    """Folders with `ca.crt`, `tls.crt` and `tls.key`."""

    operator_dir: str
    internal_dir: str


class Description(TypedDict):
    epp: Epp
    dns: Dns
    finger: Server
    web: Web
    registrars: list[Registrar]
    validation_entity: ValidationEntity
    profile_dir: str
    services: dict[str, Process]
    stores: dict[str, Process]
    grpc: Grpc


def default_folder() -> Path:
    data = os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share"
    return (Path(data) / "enumreg" / "sandbox").resolve()


def chosen_folder() -> Path:
    return Path(os.environ.get("ENUMREG_SANDBOX") or default_folder()).expanduser()


def read(folder: Path | None = None) -> Description:
    folder = folder or chosen_folder()
    try:
        description: Description = json.loads((folder / FILE_NAME).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise Failure(
            f"no sandbox is running in {folder}: start one with `enumreg sandbox`, or set"
            " ENUMREG_SANDBOX to the folder of one that is"
        ) from None
    return description


def dns_address() -> str:
    server = read()["dns"]
    return f"{server['host']}:{server['port']}"
