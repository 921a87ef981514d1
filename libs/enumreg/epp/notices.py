"""Notices as the registrar manual's messages (6.4.3), for the poll queue and for mail.

MT000001 to MT000006 are the manual's. MT000100 to MT000103 tell of what it does not know.
"""

from typing import NamedTuple

from enumreg.epp import namespaces, outcomes
from enumreg.epp.responses import Reply, response_xml
from enumreg.epp.writing import Writer, end_of, moment
from enumreg.registry.v1.commands_pb2 import Command, Outcome
from enumreg.registry.v1.notices_pb2 import BrokenDelegations, Change, Expiry, Notice
from enumreg.registry.v1.objects_pb2 import OBJECT_TYPE_NUMBER

_MESSAGE = Writer(namespaces.NL_MESSAGE)
_NUMBER = Writer(namespaces.NL_NUMBER)

_EXPIRIES = {
    0: ("number-expired", "MT000003: {count} numbers expired at {day}"),
    30: ("number-exp-warn-30", "MT000004: {count} numbers expiring in 30 days"),
    7: ("number-exp-warn-7", "MT000005: {count} numbers expiring in 7 days"),
    1: ("number-exp-warn-1", "MT000006: {count} numbers expiring tomorrow"),
}
_TRANSFER_STATES = {
    "pending": "requested",
    "clientApproved": "approved",
    "serverApproved": "approved",
    "clientRejected": "rejected",
    "clientCancelled": "cancelled",
    "serverCancelled": "cancelled",
}
_CHANGES = {
    "update": "updated",
    "delete": "deleted",
    "transfer": "transferred",
    "restore": "restored",
}


class _Message(NamedTuple):
    type: str
    summary: str
    content: str


def summary(notice: Notice) -> str:
    """The text of `msgQ/msg`, which is also a mail's subject. It is not escaped."""
    return _message(notice).summary


def type_of(notice: Notice) -> str:
    return _message(notice).type


def message_xml(notice: Notice) -> str:
    """The `message` element, which declares all its namespaces."""
    message = _message(notice)
    return _MESSAGE.root("message", message.content, type=message.type)


def _message(notice: Notice) -> _Message:
    match notice.WhichOneof("content"):
        case "late_response":
            late = notice.late_response
            reply = outcomes.reply_to(late.outcome, late.command.dialect)
            return _late_response(late.command, reply)
        case "late_refusal":
            refusal = notice.late_refusal
            reply = Reply(refusal.result, conditions=refusal.conditions)
            return _late_response(refusal.command, reply)
        case "transfer":
            return _transfer(notice.transfer, notice.registrar)
        case "expiry":
            return _expiry(notice.expiry)
        case "change":
            return _change(notice.change)
        case "broken_delegations":
            return _broken_delegations(notice.broken_delegations)
    # A newer release queued it. It must not block the messages behind it.
    return _Message("unknown", "MT000000: a message of a kind that is not known here", "")


def _late_response(command: Command, reply: Reply) -> _Message:
    return _Message(
        "epp-late-response",
        f"MT000001: EPP response to command with clTRID [{command.cltrid}]"
        f" and svTRID [{command.request_id}]",
        response_xml(reply, [command.dialect], command.cltrid, command.request_id),
    )


def _transfer(outcome: Outcome, registrar: str) -> _Message:
    transfer = outcome.transfer
    state = _TRANSFER_STATES.get(transfer.status, transfer.status)
    is_number = outcome.object_type == OBJECT_TYPE_NUMBER
    if is_number and state == "approved" and registrar == transfer.losing:
        number = _NUMBER.text("e164number", outcome.key)
        return _Message(
            "number-transferred",
            f"MT000002: number {outcome.key} transferred away",
            _NUMBER.root("trnData", number, _NUMBER.text("trDate", moment(transfer.acted_at))),
        )
    return _Message(
        "transfer-status",
        f"MT000100: transfer of {'number' if is_number else 'contact'} {outcome.key} {state}",
        _MESSAGE.group(
            "transfer",
            _MESSAGE.text("e164number", outcome.key)
            if is_number
            else _MESSAGE.text("roid", outcome.roid),
            _MESSAGE.text("trStatus", transfer.status),
            _MESSAGE.text("reID", transfer.gaining),
            _MESSAGE.text("reDate", moment(transfer.requested_at)),
            _MESSAGE.text("acID", transfer.losing),
            _MESSAGE.text("acDate", moment(transfer.acted_at)),
        ),
    )


def _expiry(expiry: Expiry) -> _Message:
    kind, template = _EXPIRIES[expiry.days_left]
    numbers = (
        _NUMBER.group(
            "number",
            _NUMBER.text("e164number", number.e164),
            _NUMBER.text("exDate", end_of(number.expires_on)),
        )
        for number in expiry.numbers
    )
    text = template.format(count=len(expiry.numbers), day=moment(expiry.at)[:10])
    return _Message(kind, text, _NUMBER.root("numberList", *numbers))


def _change(change: Change) -> _Message:
    number = change.number
    done = _CHANGES.get(change.operation, change.operation)
    kind, text = "number-changed", f"MT000101: number {number.e164} {done} by the registry"
    if block := number.covering_block:
        kind = "number-ported"
        text = f"MT000102: number {number.e164} ported out of block {block} to {change.who}"
    return _Message(
        kind,
        text,
        _MESSAGE.group(
            "change",
            _MESSAGE.text("e164number", number.e164),
            *(_MESSAGE.group("status", s=status.value) for status in number.meta.statuses),
            _MESSAGE.text("operation", change.operation),
            _MESSAGE.text("date", moment(change.at)),
            _MESSAGE.text("who", change.who),
            _MESSAGE.text("reason", change.reason),
            _MESSAGE.text("block", block),
        ),
    )


def _broken_delegations(broken: BrokenDelegations) -> _Message:
    delegations = (
        _MESSAGE.group(
            "delegation",
            _MESSAGE.text("e164number", each.e164),
            *(_MESSAGE.text("problem", problem) for problem in each.problems),
        )
        for each in broken.delegations
    )
    text = f"MT000103: {len(broken.delegations)} numbers have a broken delegation"
    return _Message("delegation-broken", text, _MESSAGE.group("delegations", *delegations))
