"""DS and NAPTR records as a zone file writes their data, one to a line."""

import base64
import re
from contextlib import suppress

from enumreg.registry.v1.records_pb2 import Dnskey, Ds, Naptr

_INTEGER = "([0-9]{1,5})"
_DS = re.compile(
    rf"{_INTEGER} {_INTEGER} {_INTEGER} ([0-9A-Fa-f][0-9A-Fa-f ]*?)"
    rf"(?: key {_INTEGER} {_INTEGER} {_INTEGER} ([A-Za-z0-9+/= ]*))?"
)
_STRING = r'"((?:[^"\\]|\\.)*)"'
_NAPTR = re.compile(rf"{_INTEGER}\s+{_INTEGER}\s+{_STRING}\s+{_STRING}\s+{_STRING}\s+(\S+)")
_ESCAPE = re.compile(rb"\\([01][0-9]{2}|2[0-4][0-9]|25[0-5]|.)")
_NEEDS_ESCAPE = re.compile(r'["\\\x00-\x1f\x7f]')


def parse_ds(text: str) -> Ds:
    if match := _DS.fullmatch(" ".join(text.split())):
        with suppress(ValueError):
            tag, algorithm, digest_type = map(int, match.group(1, 2, 3))
            digest = bytes.fromhex(match[4].replace(" ", ""))
            ds = Ds(key_tag=tag, algorithm=algorithm, digest_type=digest_type, digest=digest)
            if match[5]:
                flags, protocol, algorithm = map(int, match.group(5, 6, 7))
                key = base64.b64decode(match[8].replace(" ", ""), validate=True)
                ds.key.CopyFrom(
                    Dnskey(flags=flags, protocol=protocol, algorithm=algorithm, public_key=key)
                )
            return ds
    raise ValueError(f"{text!r} is not key tag, algorithm, digest type and the digest in hex")


def ds_text(ds: Ds) -> str:
    text = f"{ds.key_tag} {ds.algorithm} {ds.digest_type} {ds.digest.hex().upper()}"
    if not ds.HasField("key"):
        return text
    key = base64.b64encode(ds.key.public_key).decode()
    return f"{text} key {ds.key.flags} {ds.key.protocol} {ds.key.algorithm} {key}"


def parse_naptr(text: str) -> Naptr:
    match = _NAPTR.fullmatch(text)
    if not match:
        raise ValueError(
            f"""{text!r} is not written like 10 100 "u" "E2U+sip" "!^.*$!sip:a@example.net!" ."""
        )
    flags, service, regexp = map(_unescaped, match.group(3, 4, 5))
    return Naptr(
        order=int(match[1]),
        preference=int(match[2]),
        flags=flags,
        service=service,
        regexp=regexp,
        replacement=match[6].removesuffix("."),
    )


def naptr_text(naptr: Naptr) -> str:
    strings = " ".join(map(_quoted, (naptr.flags, naptr.service, naptr.regexp)))
    return f"{naptr.order} {naptr.preference} {strings} {naptr.replacement}."


def _unescaped(text: str) -> str:
    def octet(escape: re.Match[bytes]) -> bytes:
        if len(escape[1]) == 3:
            return bytes([int(escape[1])])
        # A zone file would drop this backslash, which is seldom what a regex's author meant.
        if escape[1] not in b'"\\':
            raise ValueError(f"in {text} each backslash must be doubled, as in a zone file")
        return escape[1]

    return _ESCAPE.sub(octet, text.encode()).decode() if "\\" in text else text


def _quoted(text: str) -> str:
    escaped = _NEEDS_ESCAPE.sub(
        lambda c: f"\\{c[0]}" if c[0] in '"\\' else f"\\{ord(c[0]):03}", text
    )
    return f'"{escaped}"'
