"""The sandbox's folder: generated secrets, ports, and the settings that follow from them."""

import base64
import json
import os
import secrets
import string
from pathlib import Path
from typing import Any

from enumreg import api_keys
from enumreg.errors import Failure
from enumreg.numbers.plan import all_shipped_files
from enumreg.runtime import names
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.sandbox import ports
from enumreg.sandbox.description import Description, Process, Tsig
from enumreg.sandbox.ports import HOST
from enumreg.setup import certificates
from enumreg.setup.private_files import write_atomically

FORMAT = 1
REGISTRARS = ("9001", "9002")
ENTITY, METHOD = "4001", "555"
POSTGRES, VALKEY = "postgres", "valkey"
DATABASE = "enumreg"
LOCK, STATE = "lock", "state.json"
PROFILES = "shipped-profiles"

_PORTS = (*ports.WELL_KNOWN, POSTGRES, VALKEY, *names.PACKAGES)
_PORTS += tuple(f"{service}-http" for service in names.PACKAGES)
# What a first start writes or clears.
_OWN_NAMES = (
    POSTGRES,
    "postgres.new",
    PROFILES,
    "tls",
    "tsig.key",
    "validation-entity",
    "valkey.conf",
    "verdict.key",
)


def require_nothing_to_overwrite(folder: Path) -> None:
    """A folder that has been a sandbox has its lock file, even if its first start was cut short."""
    if folder.exists() and not folder.is_dir():
        raise Failure(f"{folder} is a file, and the sandbox needs a folder")
    if (folder / LOCK).exists() or (folder / STATE).exists():
        return
    if found := [name for name in _OWN_NAMES if (folder / name).exists()]:
        raise Failure(
            f"{folder} is not a sandbox, and one would overwrite its {', '.join(found)};"
            " give --dir a new folder"
        )


class Home:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.entity_key = folder / "validation-entity" / "key.pem"
        self.entity_certificate = folder / "validation-entity" / "cert.pem"
        self._path = folder / STATE
        self._state: dict[str, Any] = (
            json.loads(self._path.read_bytes()) if self._path.exists() else self._furnish()
        )
        if self._state["format"] > FORMAT:
            raise Failure(f"{folder} was made by a newer enumreg")

    def choose_ports(self, any_free: bool) -> None:
        self._state["ports"] = ports.choose(_PORTS, self._state["ports"], any_free)
        self._save()

    def copy_profiles(self) -> None:
        """At each start, so that a folder of an earlier release gets this one's zones."""
        for path in all_shipped_files():
            write_atomically(self.folder / PROFILES / path.name, path.read_bytes())

    @property
    def profile_dir(self) -> Path:
        return Path(os.environ.get("ENUMREG_PROFILE_DIR") or self.folder / PROFILES).absolute()

    def furnish_web(self) -> None:
        """Apart from the rest, since a folder that release 0.1 made lacks these."""
        if "api_keys" in self._state:
            return
        if not (self.identity(names.WEB) / "tls.crt").exists():
            # The first authority's key is gone, so everyone learns to trust a second.
            second = certificates.new_authority("enumreg sandbox gRPC CA 2")
            trusted = (self.identity(names.POLICY) / "ca.crt").read_bytes() + second.certificate_pem
            for name in names.IDENTITIES:
                write_atomically(self.identity(name) / "ca.crt", trusted)
            web = certificates.new_identity(names.WEB, second)
            write_atomically(self.identity(names.WEB) / "tls.key", web.key_pem)
            write_atomically(self.identity(names.WEB) / "tls.crt", web.certificate_pem)
        self._state["api_keys"] = {each: api_keys.generate() for each in REGISTRARS}
        self._save()

    def port(self, use: str) -> int:
        return int(self._state["ports"][use])

    def address(self, use: str) -> str:
        return f"{HOST}:{self.port(use)}"

    def password(self, account: str) -> str:
        return str(self._state["passwords"][account])

    def api_key(self, registrar: str) -> str:
        return str(self._state["api_keys"][registrar])

    def identity(self, name: str) -> Path:
        return self.folder / "tls" / name

    def connect(self, service: str) -> DirectClient:
        """As the operator."""
        return DirectClient(service, self.address(service), self.identity(names.OPERATOR))

    def database_url(self, role: str, database: str = DATABASE) -> str:
        login = f"{role}:{self.password(role)}"
        return f"postgresql://{login}@{self.address(POSTGRES)}/{database}?sslmode=disable"

    @property
    def seeded(self) -> bool:
        return bool(self._state["seeded"])

    def mark_seeded(self) -> None:
        self._state["seeded"] = True
        self._save()

    def environment(self, service: str) -> dict[str, str]:
        """A service's settings, on top of any that the user has set."""
        fixed: dict[str, object] = {
            "MODE": "sandbox",
            "GRPC_ADDRESS": self.address(service),
            "HTTP_ADDRESS": self.address(f"{service}-http"),
            "TLS_DIR": self.identity(service),
            "PROFILE_DIR": self.profile_dir,
            "TRACE_DIR": self.folder / "traces",
        }
        if service in names.SCHEMAS:
            fixed["DATABASE_URL"] = self.database_url(names.SCHEMAS[service])
        if service in (names.POLICY, names.VERIFIER):
            fixed["VERDICT_KEY_FILE"] = self.folder / "verdict.key"
        if service == names.MESSAGING:
            fixed["MAIL_DIR"] = self.folder / "mail"
        if service == names.ZONE:
            fixed["DNS_ADDRESS"] = self.address("dns")
            fixed["TSIG_KEY_FILE"] = self.folder / "tsig.key"
        if service == names.FRONTEND:
            fixed["EPP_ADDRESS"] = self.address("epp")
            fixed["EPP_TLS_DIR"] = self.identity("epp")
            fixed["FINGER_ADDRESS"] = self.address("finger")
        if service == names.WEB:
            fixed["SITE_ADDRESS"] = self.address("site")
        if service in (names.FRONTEND, names.WEB):
            fixed["REDIS_URL"] = f"redis://:{self.password(VALKEY)}@{self.address(VALKEY)}"
        return {
            **os.environ,
            **{names.address_variable(other): self.address(other) for other in names.PACKAGES},
            **{f"ENUMREG_{name}": str(value) for name, value in fixed.items()},
        }

    def describe(self, pids: dict[str, int]) -> Description:
        def processes(*which: str) -> dict[str, Process]:
            return {name: {"address": self.address(name), "pid": pids[name]} for name in which}

        return {
            "epp": {
                "host": "localhost",
                "port": self.port("epp"),
                "ca_file": str(self.identity("epp") / "ca.crt"),
            },
            "dns": {"host": HOST, "port": self.port("dns"), "tsig": self._state["tsig"]},
            "finger": {"host": HOST, "port": self.port("finger")},
            "web": {"url": f"http://{self.address('site')}"},
            "registrars": [
                {"id": each, "password": self.password(each), "api_key": self.api_key(each)}
                for each in REGISTRARS
            ],
            "validation_entity": {
                "id": ENTITY,
                "method": METHOD,
                "key_file": str(self.entity_key),
                "cert_file": str(self.entity_certificate),
            },
            "profile_dir": str(self.profile_dir),
            "services": processes(*names.PACKAGES),
            "stores": processes(POSTGRES, VALKEY),
            "grpc": {
                "operator_dir": str(self.identity(names.OPERATOR)),
                "internal_dir": str(self.identity(names.INTERNAL)),
            },
        }

    def _furnish(self) -> dict[str, Any]:
        """Generate every secret. The authorities' keys are not kept."""
        inner = certificates.new_authority("enumreg sandbox gRPC CA")
        for name in names.IDENTITIES:
            identity = certificates.new_identity(name, inner)
            certificates.write_identity(self.identity(name), identity, inner)
        outer = certificates.new_authority("enumreg sandbox EPP CA")
        server = certificates.new_identity("localhost", outer)
        certificates.write_identity(self.identity("epp"), server, outer)
        signer = certificates.new_signer(f"enumreg sandbox validation entity {ENTITY}")
        write_atomically(self.entity_key, signer.key_pem)
        write_atomically(self.entity_certificate, signer.certificate_pem)
        write_atomically(self.folder / "verdict.key", f"{secrets.token_hex(32)}\n".encode())
        secret = base64.b64encode(secrets.token_bytes(32)).decode()
        tsig = Tsig(name="enumreg-sandbox", algorithm="hmac-sha256", secret=secret)
        # As `dig -y` takes it.
        line = f"{tsig['algorithm']}:{tsig['name']}:{secret}\n"
        write_atomically(self.folder / "tsig.key", line.encode())
        accounts = (*REGISTRARS, POSTGRES, VALKEY, *names.SCHEMAS.values())
        passwords = {account: _new_password() for account in accounts}
        return {
            "format": FORMAT,
            "passwords": passwords,
            "tsig": tsig,
            "ports": {},
            "seeded": False,
        }

    def _save(self) -> None:
        write_atomically(self._path, json.dumps(self._state, indent=2).encode())


def _new_password() -> str:
    """Sixteen characters is the most that RFC 5730 allows."""
    return "".join(secrets.choice(string.ascii_letters + string.digits) for _ in range(16))
