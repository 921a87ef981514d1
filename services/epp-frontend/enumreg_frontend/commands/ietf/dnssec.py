"""DS records on a domain: RFC 5910's DS data interface."""

import base64
from collections.abc import Sequence

from enumreg.conditions import INVALID_DS, UNSUPPORTED_OPTION, Refused
from enumreg.epp import namespaces
from enumreg.epp.combinators import BOOLEAN, choice, matching, number, one, optional, repeated
from enumreg.epp.parser import Node
from enumreg.epp.writing import Writer
from enumreg.registry.v1.records_pb2 import Dnskey, Ds

_XML = Writer(namespaces.SECDNS, "secDNS")

_BASE64 = "(?:[A-Za-z0-9+/] ?)"
_KEY = (
    one("flags", number(65535)),
    one("protocol", number(255)),
    one("alg", number(255)),
    one(
        "pubKey",
        matching(
            f"(?=.)(?:{_BASE64}{{4}}){{,2048}}(?:{_BASE64}{{2}}= ?=|{_BASE64}{{3}}=)?",
            "a key in base64",
        ),
    ),
)
_DS = (
    one("keyTag", number(65535)),
    one("alg", number(255)),
    one("digestType", number(255)),
    one("digest", matching("(?:[0-9A-Fa-f]{2} ?){1,512}", "pairs of hexadecimal digits")),
    optional("keyData", *_KEY),
)
_RECORDS = (repeated(0, 100, "dsData", *_DS), repeated(0, 100, "keyData", *_KEY))
_SIGNATURE_LIFE = optional("maxSigLife", number(2**31 - 1))

CREATE = one("create", _SIGNATURE_LIFE, *_RECORDS)
# Every change is published at once, which is all that `urgent` asks.
UPDATE = one(
    "update",
    choice(optional("rem", optional("all", BOOLEAN), *_RECORDS)),
    optional("add", _SIGNATURE_LIFE, *_RECORDS),
    optional("chg", _SIGNATURE_LIFE),
    urgent=BOOLEAN,
)


def read(parent: Node) -> list[Ds]:
    refuse_signature_life(parent)
    if parent.each("keyData"):
        raise Refused(INVALID_DS("the key data interface is not supported: send <dsData>"))
    return [_ds(each) for each in parent.each("dsData")]


def removes_all(update: Node) -> bool:
    return update["rem"]["all"].text in ("true", "1")


def refuse_signature_life(parent: Node) -> None:
    """RFC 5910, 5.2.1 and 5.2.5, demands 2102 of a server that would not honour it."""
    if parent["maxSigLife"]:
        raise Refused(UNSUPPORTED_OPTION("leave out <maxSigLife>: the zone's signer sets that"))


def _ds(given: Node) -> Ds:
    return Ds(
        key_tag=int(given["keyTag"].text),
        algorithm=int(given["alg"].text),
        digest_type=int(given["digestType"].text),
        digest=bytes.fromhex(given["digest"].text),
        key=_key(given["keyData"]) if given["keyData"] else None,
    )


def _key(given: Node) -> Dnskey:
    return Dnskey(
        flags=int(given["flags"].text),
        protocol=int(given["protocol"].text),
        algorithm=int(given["alg"].text),
        public_key=base64.b64decode(given["pubKey"].text),
    )


def info_xml(records: Sequence[Ds]) -> str:
    return _XML.root("infData", *map(_ds_xml, records)) if records else ""


def _ds_xml(ds: Ds) -> str:
    return _XML.group(
        "dsData",
        _XML.text("keyTag", str(ds.key_tag)),
        _XML.text("alg", str(ds.algorithm)),
        _XML.text("digestType", str(ds.digest_type)),
        _XML.text("digest", ds.digest.hex().upper()),
        _key_xml(ds.key) if ds.HasField("key") else "",
    )


def _key_xml(key: Dnskey) -> str:
    return _XML.group(
        "keyData",
        _XML.text("flags", str(key.flags)),
        _XML.text("protocol", str(key.protocol)),
        _XML.text("alg", str(key.algorithm)),
        _XML.text("pubKey", base64.b64encode(key.public_key).decode()),
    )
