"""Restoring a deleted domain (RFC 3915). The request does it at once, and no report is needed."""

from dataclasses import replace

from enumreg.conditions import NO_CHANGE, UNSUPPORTED_OPTION, Refused
from enumreg.epp.combinators import anything, one, one_of, optional, required, text
from enumreg.epp.namespaces import E164, RGP, SECDNS
from enumreg.epp.parser import Node, fault
from enumreg.epp.responses import Reply
from enumreg.epp.writing import Writer
from enumreg.policy.v1 import numbers_pb2 as rpc
from enumreg.registry.v1.objects_pb2 import Number
from enumreg.registry.v1.tokens_pb2 import TOKEN_USE_RENEW
from enumreg_frontend.call import Call
from enumreg_frontend.commands.ietf import validations

_XML = Writer(RGP, "rgp")

_REPORT = optional(
    "report",
    *(replace(anything(name), least=1) for name in ("preData", "postData")),
    *(one(name, text(64)) for name in ("delTime", "resTime")),
    replace(anything("resReason"), least=1),
    replace(anything("statement"), least=1, most=2),
    anything("other"),
)
UPDATE = one("update", one("restore", _REPORT, op=required(one_of("request", "report"))))


def info_xml(number: Number) -> str:
    if number.restorable_until:
        return _status_xml("infData", "redemptionPeriod")
    return ""


async def restore(call: Call, given: Node) -> Reply:
    asked, name = call.extension(RGP)["restore"], given["name"].text
    is_report = asked.attribute("op") == "report"
    if is_report != bool(asked["report"]):
        raise Refused(fault(asked.element, "has a <report> if op is 'report', and only then"))
    _refuse_changes(call, given)
    tokens = [
        *await validations.read(call, "add", TOKEN_USE_RENEW),
        *await validations.read(call, "chg", TOKEN_USE_RENEW),
    ]
    if is_report and not tokens and await _is_in_use(call, name):
        return Reply(conditions=[NO_CHANGE(f"{name} is not deleted, and no report is kept")])
    request = rpc.RestoreNumberRequest(number=name, evidence=tokens)
    reply = await call.change(request)
    if not is_report:
        # Section 4.2.5 allows no other value, although nothing is left pending.
        reply.extend(RGP, _status_xml("upData", "pendingRestore"), call.session.services)
    return reply


def _refuse_changes(call: Call, given: Node) -> None:
    parts = [
        child for side in ("add", "rem") for each in given[side].children.values() for child in each
    ]
    others = [call.extension(E164), call.extension(SECDNS), validations.removed_ids(call)]
    # In <chg>, an empty element would remove something.
    if any(parts) or given["chg"] or any(others):
        raise Refused(UNSUPPORTED_OPTION("a restore changes nothing; send the update after it"))


async def _is_in_use(call: Call, name: str) -> bool:
    request = rpc.GetNumberRequest(registrar=call.registrar, number=name)
    number = (await call.ask(request, rpc.GetNumberResponse)).number
    return number.meta.sponsor == call.registrar and not number.cooldown_ends_on


def _status_xml(element: str, status: str) -> str:
    return _XML.root(element, _XML.group("rgpStatus", s=status))
