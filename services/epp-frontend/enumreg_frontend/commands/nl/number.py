"""Numbers (registrar manual, 5.3.1, 6.1.1 to 6.1.4, 6.1.11 and 6.2)."""

from enumreg.conditions import (
    BLOCKED_BY_LESS_SPECIFIC,
    BLOCKED_BY_MORE_SPECIFIC,
    INSIDE_BLOCK,
    NUMBER_EXISTS,
    UNSUPPORTED_COMMAND,
    Refused,
)
from enumreg.epp.combinators import BOOLEAN, foreign, matching, one, optional, repeated, text
from enumreg.epp.parser import Node
from enumreg.epp.responses import Reply
from enumreg.epp.writing import NL_NUMBER as XML
from enumreg.epp.writing import end_of, moment
from enumreg.frontends.evidence import verified
from enumreg.policy.v1 import numbers_pb2 as rpc
from enumreg.registry.v1 import tokens_pb2
from enumreg.registry.v1.commands_pb2 import Availability
from enumreg.registry.v1.objects_pb2 import ContactLink, Number, NumberOptions
from enumreg_frontend.call import Call
from enumreg_frontend.commands.metadata import history_xml, identity_xml
from enumreg_frontend.commands.nl.values import ROID
from enumreg_frontend.commands.remarks import remarks_on
from enumreg_frontend.commands.table import MAX_CHECKED, command

_FLAGS = ("whitepages", "directory_assistance", "online_directory", "disabled")
_TAKEN = {NUMBER_EXISTS.code, BLOCKED_BY_LESS_SPECIFIC.code, BLOCKED_BY_MORE_SPECIFIC.code}

_E164 = matching(r"\+[0-9]{1,19}", "a plus sign and digits only, as in +31201234567")
_NUMBER = one("e164number", _E164)
_TOKEN = foreign("token")
_PROVISION = (
    optional("numberholder", ROID),
    optional("contact", ROID),
    one("nameserverset", ROID),
    optional("numberrangeholder", text(64)),
    optional("options", **dict.fromkeys(_FLAGS, BOOLEAN)),
)


@command(XML, one("check", repeated(1, MAX_CHECKED, "e164number", _E164)))
async def check(call: Call, given: Node) -> Reply:
    request = rpc.CheckNumbersRequest(numbers=given.texts("e164number"))
    found = await call.ask(request, rpc.CheckNumbersResponse)
    return Reply(data=XML.root("chkData", *map(_availability_xml, found.results)))


@command(XML, one("info", _NUMBER))
async def info(call: Call, given: Node) -> Reply:
    request = rpc.GetNumberRequest(registrar=call.registrar, number=given["e164number"].text)
    found = await call.ask(request, rpc.GetNumberResponse)
    data = _number_xml(found.number, found.number.meta.sponsor == call.registrar)
    return Reply(data=data, conditions=[*await call.dns_state(found), *remarks_on(found.number)])


@command(XML, one("create", _NUMBER, *_PROVISION, _TOKEN))
async def create(call: Call, given: Node) -> Reply:
    request = rpc.CreateNumberRequest(
        number=given["e164number"].text,
        provision=_provision(given),
        evidence=await _evidence(call, given, tokens_pb2.TOKEN_USE_CREATE),
    )
    return await call.change(request)


@command(XML, one("update", _NUMBER, *_PROVISION))
async def update(call: Call, given: Node) -> Reply:
    request = rpc.ReplaceNumberRequest(number=given["e164number"].text, provision=_provision(given))
    return await call.change(request)


@command(XML, one("renew", _NUMBER, _TOKEN))
async def renew(call: Call, given: Node) -> Reply:
    request = rpc.RenewNumberRequest(
        number=given["e164number"].text,
        evidence=await _evidence(call, given, tokens_pb2.TOKEN_USE_RENEW),
    )
    return await call.change(request)


@command(XML, one("transfer", _NUMBER, *_PROVISION, _TOKEN))
async def transfer(call: Call, given: Node) -> Reply:
    if call.operation != "request":
        raise Refused(UNSUPPORTED_COMMAND("a transfer with a token is immediate: use op='request'"))
    request = rpc.TransferNumberRequest(
        number=given["e164number"].text,
        provision=_provision(given),
        evidence=await _evidence(call, given, tokens_pb2.TOKEN_USE_TRANSFER),
    )
    return await call.change(request)


@command(XML, one("delete", _NUMBER))
async def delete(call: Call, given: Node) -> Reply:
    return await call.change(rpc.DeleteNumberRequest(number=given["e164number"].text))


async def _evidence(
    call: Call, given: Node, use: tokens_pb2.TokenUse.ValueType
) -> list[tokens_pb2.Evidence]:
    return [await verified(call.session.frontend.verifier, given["token"].element, use)]


def _provision(given: Node) -> rpc.Provision:
    return rpc.Provision(
        numberholder=given["numberholder"].text,
        contacts=[ContactLink(id=each, role="admin") for each in given.texts("contact")],
        nsset_roid=given["nameserverset"].text,
        range_holder=given["numberrangeholder"].text,
        options=NumberOptions(**{flag: given["options"].flag(flag) for flag in _FLAGS}),
    )


def _availability_xml(result: Availability) -> str:
    block = result.covering_block
    if result.available:
        remark = XML.text("reason", block and f"In block {block}", code=INSIDE_BLOCK.code)
        return XML.group("cd", XML.text("e164number", result.name, avail="1"), remark)
    reason = result.reason
    if reason.code in _TAKEN:
        words = "Less specific, more specific or exact number found"
    else:
        words = f"{reason.message}: {reason.details}"
    words += block and f"; in block {block}"
    number = XML.text("e164number", result.name, avail="0")
    return XML.group("cd", number, XML.text("reason", words, code=reason.code))


def _number_xml(number: Number, for_sponsor: bool) -> str:
    meta = number.meta
    # The IETF dialect may have given it several contacts and tokens; this one shows one of each.
    contacts = sorted(number.contacts, key=lambda link: link.role != "admin")
    tokens = [each for each in number.validations if each.HasField("facts")]
    tokens.sort(key=lambda each: each.facts.expires_on or "9999")
    token = tokens[-1].document if tokens else b""
    flags = {flag: "true" if getattr(number.options, flag) else "false" for flag in _FLAGS}
    return XML.root(
        "infData",
        XML.text("e164number", number.e164),
        identity_xml(XML, meta),
        XML.text("numberholder", number.numberholder.roid),
        XML.text("contact", contacts[0].roid if contacts else ""),
        XML.text("nameserverset", number.nsset_roid),
        XML.text("numberrangeholder", number.range_holder),
        XML.group("options", **flags) if for_sponsor else "",
        history_xml(XML, meta),
        XML.text("exDate", end_of(number.expires_on)),
        XML.text("trDate", moment(meta.transferred_at)),
        # Byte for byte, or its signature would break.
        token.decode(),
    )
