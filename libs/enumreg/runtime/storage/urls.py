"""A libpq URL, divided into what asyncpg takes, what is for the socket, and server settings."""

import re
import ssl
from dataclasses import dataclass
from urllib.parse import parse_qsl, unquote, urlencode

from enumreg.runtime.addresses import SILENCE_OPTIONS

CONNECT_SECONDS = 3

_URL = re.compile(r"postgres(?:ql)?://([^@/?]*@)?([^/?]*)([^?]*)\??(.*)", re.DOTALL)
_FOR_ASYNCPG = {
    *("dbname", "database", "user", "password", "passfile", "service", "krbsrvname", "gsslib"),
    *("sslmode", "sslcert", "sslkey", "sslrootcert", "sslcrl", "sslpassword", "sslnegotiation"),
    *("ssl_min_protocol_version", "ssl_max_protocol_version"),
}
_FOR_THE_SOCKET = {
    "keepalives_idle": "TCP_KEEPIDLE",
    "keepalives_interval": "TCP_KEEPINTVL",
    "keepalives_count": "TCP_KEEPCNT",
    "tcp_user_timeout": "TCP_USER_TIMEOUT",
}
# There is one primary, text is always UTF-8, and keepalive is always on.
_WITHOUT_EFFECT = {
    *("client_encoding", "fallback_application_name", "keepalives", "load_balance_hosts"),
    *("sslcompression", "sslsni", "gssdelegation"),
}
# Options with the values that can be honoured. To ignore another would be less safe than asked.
_LIMITED = {
    "target_session_attrs": ("any", "primary", "read-write"),
    "channel_binding": ("disable", "prefer"),
    "gssencmode": ("disable", "prefer"),
    "sslcertmode": ("allow",),
    "require_auth": (),
    "requirepeer": (),
    "sslcrldir": (),
    "hostaddr": (),
    "replication": (),
}


@dataclass(frozen=True)
class DatabaseUrl:
    # For asyncpg: one a host.
    dsns: list[str]
    connect_seconds: int
    socket_options: dict[str, int]
    server_settings: dict[str, str]


def parse(url: str) -> DatabaseUrl:
    """A `ValueError` names what is wrong, and never quotes the password."""
    if not (match := _URL.fullmatch(url)):
        raise ValueError("it must begin with postgresql://")
    login, hosts, path, query = match.groups("")
    options = dict(parse_qsl(query))
    for name, allowed in _LIMITED.items():
        if name in options and options.pop(name) not in allowed:
            problem = f"must be {' or '.join(allowed)}" if allowed else "is not supported"
            raise ValueError(f"its option {name} {problem}")
    if options.get("sslrootcert") == "system":
        paths = ssl.get_default_verify_paths()
        options |= {"sslrootcert": paths.cafile or paths.openssl_cafile, "sslmode": "verify-full"}
    places = _places(hosts, options.pop("host", ""), options.pop("port", ""))
    connect_seconds = _number(options, "connect_timeout") or CONNECT_SECONDS
    socket_options = {
        ours: _number(options, theirs) or SILENCE_OPTIONS[ours]
        for theirs, ours in _FOR_THE_SOCKET.items()
    }
    passed = {name: options.pop(name) for name in _FOR_ASYNCPG & options.keys()}
    settings = _switches(options.pop("options", ""))
    settings |= {name: options[name] for name in options.keys() - _WITHOUT_EFFECT}
    dsns = [f"postgresql://{login}{path}?{urlencode(passed | place)}" for place in places]
    return DatabaseUrl(dsns, connect_seconds, socket_options, settings)


def _places(authority: str, hosts: str, ports: str) -> list[dict[str, str]]:
    """The `host` and `port` of each server. What is left out comes from PGHOST and PGPORT."""
    listed = [unquote(each) for each in authority.split(",")] if authority else hosts.split(",")
    numbers = ports.split(",") if "," in ports else [ports] * len(listed)
    if len(numbers) != len(listed):
        raise ValueError(f"it has {len(numbers)} ports for {len(listed)} hosts")
    places = []
    for host, port in zip(listed, numbers, strict=True):
        if with_port := re.fullmatch(r"(\[.*\]|[^:]*):([^:]*)", host):
            host, port = with_port.groups()
        elif ":" in host and host[0] not in "[/":
            host = f"[{host}]"
        if port and not (port.isascii() and port.isdigit() and int(port) < 65536):
            raise ValueError("a port is not a number; percent-encode a password's @, / and ?")
        places.append({name: value for name, value in (("host", host), ("port", port)) if value})
    return places


def _number(options: dict[str, str], name: str) -> int:
    """Zero, to libpq "for ever" or "the system's", stands for our default."""
    text = options.pop(name, "0")
    if not (text.isascii() and text.isdigit()):
        raise ValueError(f"its option {name} must be a whole number")
    return int(text)


def _switches(text: str) -> dict[str, str]:
    """`-c name=value --name=value`, in which a backslash protects a space."""
    switch = r"\s*(?:-c\s*|--)([\w.-]+)=((?:\\.|[^\s\\])*)\s*"
    if re.sub(switch, "", text):
        raise ValueError("its option options must be like -c name=value")
    found = re.findall(switch, text)
    return {name.replace("-", "_"): re.sub(r"\\(.)", r"\1", value) for name, value in found}
