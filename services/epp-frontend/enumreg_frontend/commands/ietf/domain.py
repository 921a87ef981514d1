"""Domains (RFC 5731): numbers, written backwards."""

from enumreg.conditions import UNSUPPORTED_OPTION, Refused
from enumreg.epp import outcomes
from enumreg.epp.combinators import (
    anything,
    choice,
    day,
    number,
    one,
    one_of,
    optional,
    repeated,
    required,
    text,
    unordered,
)
from enumreg.epp.namespaces import E164, E164_VALIDATION, RGP, SECDNS
from enumreg.epp.parser import Node
from enumreg.epp.responses import Reply
from enumreg.epp.writing import DOMAIN as XML
from enumreg.epp.writing import end_of, moment
from enumreg.policy.v1 import numbers_pb2 as rpc
from enumreg.registry.v1.objects_pb2 import ContactLink, Number
from enumreg.registry.v1.tokens_pb2 import TOKEN_USE_CREATE, TOKEN_USE_RENEW, TOKEN_USE_TRANSFER
from enumreg_frontend.call import Call
from enumreg_frontend.commands.ietf import dnssec, naptrs, restores, validations, values
from enumreg_frontend.commands.metadata import history_xml, identity_xml
from enumreg_frontend.commands.remarks import remarks_on
from enumreg_frontend.commands.table import MAX_CHECKED, command

_MONTHS = {"y": 12, "m": 1}

_NAME = one("name", values.NAME)
_PERIOD = optional("period", number(99), unit=required(one_of(*_MONTHS)))
_HOST_ADDRESSES = repeated(0, 50, "hostAddr", text(45), ip=one_of("v4", "v6"))
_NS = choice(
    optional(
        "ns",
        repeated(0, 100, "hostObj", values.NAME),
        repeated(0, 100, "hostAttr", one("hostName", values.NAME), _HOST_ADDRESSES),
    )
)
_REGISTRANT = optional("registrant", values.CONTACT_ID)
_CONTACTS = repeated(0, 100, "contact", values.CONTACT_ID, type=one_of("admin", "billing", "tech"))
_STATUSES = values.status_rule(
    ("Delete", "Renew", "Transfer", "Update"),
    *("clientHold", "serverHold", "inactive", "pendingRenew"),
)
_AUTH_INFO = values.auth_info_rule()

_INFO = one("info", one("name", values.NAME, hosts=one_of("all", "del", "none", "sub")), _AUTH_INFO)
_CREATE = one("create", _NAME, _PERIOD, unordered(_NS), _REGISTRANT, _CONTACTS, _AUTH_INFO)
_UPDATE = one(
    "update",
    _NAME,
    optional("add", unordered(_NS), _CONTACTS, _STATUSES),
    optional("rem", unordered(_NS), _CONTACTS, _STATUSES),
    optional("chg", _REGISTRANT, values.auth_info_rule(anything("null"))),
)
# Clients hand back the whole exDate as it was given to them.
_RENEW = one("renew", _NAME, one("curExpDate", day(suffix="(T[0-9:.]{8,18})?")), _PERIOD)


@command(XML, one("check", repeated(1, MAX_CHECKED, "name", values.NAME)))
async def check(call: Call, given: Node) -> Reply:
    request = rpc.CheckNumbersRequest(numbers=given.texts("name"))
    found = await call.ask(request, rpc.CheckNumbersResponse)
    return values.check_reply(XML, "name", found.results)


@command(XML, _INFO)
async def info(call: Call, given: Node) -> Reply:
    request = rpc.GetNumberRequest(
        registrar=call.registrar, number=given["name"].text, auth_info=values.auth_info(given)
    )
    found = await call.ask(request, rpc.GetNumberResponse)
    data = _domain_xml(found.number, given["name"].attribute("hosts") not in ("none", "sub"))
    reply = Reply(data=data, conditions=[*await call.dns_state(found), *remarks_on(found.number)])
    reply.extend(E164, naptrs.info_xml(found.number.naptrs), call.session.services)
    reply.extend(SECDNS, dnssec.info_xml(found.number.ds), call.session.services)
    reply.extend(RGP, restores.info_xml(found.number), call.session.services)
    validations.add_info(reply, found.number.validations, call.session)
    return reply


@command(
    XML, _CREATE, {E164: naptrs.CREATE, SECDNS: dnssec.CREATE, E164_VALIDATION: validations.CREATE}
)
async def create(call: Call, given: Node) -> Reply:
    request = rpc.CreateNumberRequest(
        number=given["name"].text,
        provision=rpc.Provision(
            numberholder=given["registrant"].text,
            contacts=_contacts(given),
            hosts=_hosts(given),
            ds=dnssec.read(call.extension(SECDNS)),
            naptrs=naptrs.read(call.extension(E164)),
        ),
        period_months=_months(given),
        auth_info=values.password(given),
        evidence=await validations.read(call, "add", TOKEN_USE_CREATE),
    )
    return await call.change(request)


@command(
    XML,
    _UPDATE,
    {
        E164: naptrs.UPDATE,
        SECDNS: dnssec.UPDATE,
        E164_VALIDATION: validations.UPDATE,
        RGP: restores.UPDATE,
    },
)
async def update(call: Call, given: Node) -> Reply:
    if RGP in call.extensions:
        return await restores.restore(call, given)
    dnssec.refuse_signature_life(call.extension(SECDNS)["chg"])
    request = rpc.UpdateNumberRequest(
        number=given["name"].text,
        add=_parts(call, given, "add"),
        remove=_parts(call, given, "rem"),
        numberholder=given["chg"].given("registrant"),
        auth_info=values.new_password(given["chg"]),
        remove_all_ds=dnssec.removes_all(call.extension(SECDNS)),
        add_evidence=await validations.read(call, "add", TOKEN_USE_RENEW),
        change_evidence=await validations.read(call, "chg", TOKEN_USE_RENEW),
        remove_validation_ids=validations.removed_ids(call),
    )
    return await call.change(request)


@command(XML, _RENEW, {E164_VALIDATION: validations.RENEW})
async def renew(call: Call, given: Node) -> Reply:
    request = rpc.RenewNumberRequest(
        number=given["name"].text,
        current_expires_on=given["curExpDate"].text[:10],
        period_months=_months(given),
        evidence=await validations.read(call, "add", TOKEN_USE_RENEW),
    )
    return await call.change(request)


@command(XML, one("transfer", _NAME, _PERIOD, _AUTH_INFO), {E164_VALIDATION: validations.TRANSFER})
async def transfer(call: Call, given: Node) -> Reply:
    name, auth_info = given["name"].text, values.auth_info(given)
    if call.operation == "request":
        request = rpc.TransferNumberRequest(
            number=name,
            period_months=_months(given),
            auth_info=auth_info,
            evidence=await validations.read(call, "add", TOKEN_USE_TRANSFER),
        )
        return await call.change(request)
    if call.extension(E164_VALIDATION):
        raise Refused(UNSUPPORTED_OPTION("validation information goes with op='request' only"))
    if call.operation == "query":
        query = rpc.GetNumberTransferRequest(
            registrar=call.registrar, number=name, auth_info=auth_info
        )
        found = await call.ask(query, rpc.GetNumberTransferResponse)
        return Reply(data=outcomes.transfer_data(found.outcome))
    answer = rpc.AnswerNumberTransferRequest(
        number=name, answer=values.TRANSFER_ANSWERS[call.operation]
    )
    return await call.change(answer)


@command(XML, one("delete", _NAME))
async def delete(call: Call, given: Node) -> Reply:
    return await call.change(rpc.DeleteNumberRequest(number=given["name"].text))


def _months(given: Node) -> int:
    """An empty period, like 0, is the default."""
    period = given["period"]
    return int(period.text) * _MONTHS[period.attribute("unit")] if period.text else 0


def _hosts(parent: Node) -> list[str]:
    if parent["ns"].each("hostAttr"):
        raise Refused(UNSUPPORTED_OPTION("create each host, and name it in <hostObj>"))
    return parent["ns"].texts("hostObj")


def _contacts(parent: Node) -> list[ContactLink]:
    return [
        ContactLink(id=each.text, role=each.attribute("type"))
        for each in parent.each("contact")
        if each.text
    ]


def _parts(call: Call, given: Node, side: str) -> rpc.NumberParts:
    return rpc.NumberParts(
        hosts=_hosts(given[side]),
        contacts=_contacts(given[side]),
        statuses=values.statuses(given[side]),
        ds=dnssec.read(call.extension(SECDNS)[side]),
        naptrs=naptrs.read(call.extension(E164)[side]),
    )


def _domain_xml(found: Number, with_hosts: bool) -> str:
    hosts = "".join([XML.text("hostObj", name) for name in found.hostnames if with_hosts])
    return XML.root(
        "infData",
        XML.text("name", found.domain),
        identity_xml(XML, found.meta),
        XML.text("registrant", found.numberholder.id),
        *(XML.text("contact", link.id, type=link.role) for link in found.contacts),
        hosts and XML.group("ns", hosts),
        history_xml(XML, found.meta),
        XML.text("exDate", end_of(found.expires_on)),
        XML.text("trDate", moment(found.meta.transferred_at)),
        values.auth_info_xml(XML, found.meta),
    )
