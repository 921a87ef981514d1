"""What domains, hosts and contacts share: check, statuses, authInfo and transfer."""

from collections.abc import Iterable

from enumreg.conditions import NUMBER_EXISTS, UNSUPPORTED_OPTION, Refused
from enumreg.epp.combinators import (
    LANGUAGE,
    choice,
    foreign,
    one,
    one_of,
    optional,
    repeated,
    required,
    text,
    verbatim,
)
from enumreg.epp.parser import Node, Rule
from enumreg.epp.responses import Reply
from enumreg.epp.writing import Writer
from enumreg.registry.v1 import commands_pb2
from enumreg.registry.v1.commands_pb2 import AuthInfo, Availability
from enumreg.registry.v1.objects_pb2 import Meta, Status

NAME = text(255)
CONTACT_ID = text(16, least=3)

TRANSFER_ANSWERS = {
    "approve": commands_pb2.TRANSFER_ANSWER_APPROVE,
    "reject": commands_pb2.TRANSFER_ANSWER_REJECT,
    "cancel": commands_pb2.TRANSFER_ANSWER_CANCEL,
}

_MAX_REASON = 32
_STATUSES = ("ok", "pendingCreate", "pendingDelete", "pendingTransfer", "pendingUpdate")


def status_rule(prohibitions: Iterable[str], *others: str) -> Rule:
    """All that the object's schema has. Which of them a client may set is for policy to say."""
    prohibited = [f"{by}{what}Prohibited" for what in prohibitions for by in ("client", "server")]
    values = required(one_of(*prohibited, *others, *_STATUSES))
    return repeated(0, 11, "status", text(255), s=values, lang=LANGUAGE)


def statuses(parent: Node) -> list[Status]:
    return [
        Status(value=each.attribute("s"), text=each.text, lang=each.attribute("lang"))
        for each in parent.each("status")
    ]


def auth_info_rule(*others: Rule) -> Rule:
    password = optional("pw", verbatim(255), roid=text(89))
    return choice(optional("authInfo", password, one("ext", foreign("extension")), *others))


def password(parent: Node) -> str:
    if "ext" in parent["authInfo"]:
        raise Refused(UNSUPPORTED_OPTION("authInfo must be a <pw>; <ext> is not supported"))
    return parent["authInfo"]["pw"].text


def new_password(changes: Node) -> str | None:
    """None leaves it. An empty `pw`, like `null`, unsets it (RFC 9154, 5.2)."""
    return password(changes) if changes["authInfo"] else None


def auth_info(parent: Node) -> AuthInfo | None:
    if not (given := password(parent)):
        return None
    return AuthInfo(password=given, roid=parent["authInfo"]["pw"].attribute("roid"))


def auth_info_xml(xml: Writer, meta: Meta) -> str:
    """An empty one tells the sponsor that one is set (RFC 9154, 5.3)."""
    return xml.group("authInfo", xml.group("pw")) if meta.has_auth_info else ""


def reason_text(words: str) -> str:
    """Cut to what the schemas allow a `reason`."""
    words = " ".join(words.split())
    return words if len(words) <= _MAX_REASON else words[: _MAX_REASON - 3] + "..."


def _reason(result: Availability) -> str:
    if not (block := result.covering_block):
        return result.reason.message
    if result.available:
        return f"In block {block}"
    taken = result.reason.code == NUMBER_EXISTS.code
    return f"Exists, in block {block}" if taken else f"Blocked, in {block}"


def check_reply(xml: Writer, key: str, results: Iterable[Availability]) -> Reply:
    lines = (
        xml.group(
            "cd",
            xml.text(key, each.name, avail="1" if each.available else "0"),
            xml.text("reason", reason_text(_reason(each))),
        )
        for each in results
    )
    return Reply(data=xml.root("chkData", *lines))
