"""The settings of a registry on one host, in files that both systemd and a shell can read."""

import re
from pathlib import Path

from enumreg.runtime import names
from enumreg.setup.private_files import write_atomically
from enumreg.setup.secret_folders import new_password

HOME = Path("/etc/enumreg")
SECRETS, PROFILES = HOME / "secrets", HOME / "profiles"
SHARED = "settings"
DATABASE_URL = "ENUMREG_DATABASE_URL"
# Below the ports that Linux hands to outgoing connections.
FIRST_GRPC_PORT, FIRST_HTTP_PORT = 7101, 7201

Variables = dict[str, object]

_VERDICTS: Variables = {"ENUMREG_VERDICT_KEY_FILE": SECRETS / "verdict-key/verdict.key"}
_TRANSFERS: Variables = {"ENUMREG_TSIG_KEY_FILE": SECRETS / "tsig-key/tsig.key"}
_OWN: dict[str, Variables] = {
    names.POLICY: _VERDICTS,
    names.VERIFIER: _VERDICTS,
    names.ZONE: {
        **_TRANSFERS,
        "ENUMREG_DNS_ADDRESS": "127.0.0.1:5300",
        "ENUMREG_DNS_TRANSFER_NETWORKS": "127.0.0.1",
        "ENUMREG_DNS_NOTIFY_ADDRESSES": "127.0.0.1:53",
    },
    names.FRONTEND: {
        "ENUMREG_EPP_ADDRESS": "0.0.0.0:700",
        "ENUMREG_EPP_TLS_DIR": SECRETS / "epp-tls",
        "ENUMREG_EPP_CLIENT_CA_FILE": SECRETS / "registrar-cas/ca.crt",
    },
    # On loopback, so that an upgrade opens no port by itself.
    names.WEB: {
        "ENUMREG_SITE_ADDRESS": "127.0.0.1:8700",
        "ENUMREG_SITE_TLS_DIR": SECRETS / "site-tls",
    },
    names.OPERATOR: _TRANSFERS,
}


def defaults(database: str) -> dict[str, Variables]:
    """By file. `database` is a URL from its host on."""
    files: dict[str, Variables] = {SHARED: {"ENUMREG_PROFILE_DIR": PROFILES}}
    for name in (*names.PACKAGES, names.OPERATOR):
        files[name] = {"ENUMREG_TLS_DIR": SECRETS / f"{name}-tls", **_OWN.get(name, {})}
    for index, service in enumerate(names.PACKAGES):
        address = f"127.0.0.1:{FIRST_GRPC_PORT + index}"
        files[SHARED][names.address_variable(service)] = address
        files[service]["ENUMREG_GRPC_ADDRESS"] = address
        files[service]["ENUMREG_HTTP_ADDRESS"] = f"127.0.0.1:{FIRST_HTTP_PORT + index}"
    for service, role in names.SCHEMAS.items():
        files[service][DATABASE_URL] = f"'postgresql://{role}:{new_password().decode()}@{database}'"
    return files


def file_of(name: str) -> Path:
    return HOME / f"{name}.env"


def add_missing(name: str, variables: Variables) -> None:
    """A variable that the file mentions stays as it is, also if it is commented out."""
    path = file_of(name)
    text = path.read_text().rstrip() + "\n" if path.exists() else ""
    if missing := [each for each in variables if not re.search(rf"^[#\s]*{each}\s*=", text, re.M)]:
        lines = (f"{each}={variables[each]}\n" for each in missing)
        write_atomically(path, (text + "".join(lines)).encode())
        print(f"added {', '.join(missing)} to {path}" if text else f"made {path}")


def value(name: str, variable: str) -> str:
    found = re.findall(rf"^\s*{variable}\s*=(.*)", file_of(name).read_text(), re.M)
    return found[-1].strip().strip("'\"") if found else ""
