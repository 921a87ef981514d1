"""Notices as poll messages for clients that know only the RFCs (5731, 8590 and 9038)."""

from collections.abc import Collection

from enumreg.conditions import describe
from enumreg.epp import namespaces, outcomes
from enumreg.epp.responses import Reply, ext_value
from enumreg.epp.writing import DOMAIN, Writer, end_of, moment
from enumreg.registry.v1.commands_pb2 import Action, Outcome
from enumreg.registry.v1.notices_pb2 import Change, Expiry, Notice
from enumreg.registry.v1.objects_pb2 import DIALECT_IETF, Number
from enumreg_frontend.commands.ietf.values import reason_text
from enumreg_frontend.commands.metadata import identity_xml

_XML = Writer(namespaces.CHANGE_POLL, "changePoll")
_REGISTRY = "registry"


def add_notice(reply: Reply, notice: Notice, services: Collection[str]) -> None:
    match notice.WhichOneof("content"):
        case "late_response":
            _add_late_response(reply, notice.late_response.outcome, services)
        case "late_refusal":
            # In one reason, since a condition by itself would be about the poll.
            refusal = notice.late_refusal
            causes = map(describe, refusal.conditions)
            words = "; ".join([f"{refusal.name}: result {refusal.result}", *causes])
            reply.ext_values += ext_value(words)
        case "transfer":
            namespace = outcomes.IETF_NAMESPACES[notice.transfer.object_type]
            reply.include(namespace, outcomes.transfer_data(notice.transfer), services)
        case "expiry":
            _add_expiry(reply, notice.expiry, services)
        case "broken_delegations":
            # Nothing has changed, so there is no `changeData`.
            for each in notice.broken_delegations.delegations:
                reply.ext_values += ext_value(f"{each.domain}: {'; '.join(each.problems)}")
        case "change":
            reply.include(namespaces.DOMAIN, _domain_xml(notice.change.number), services)
            reply.extend(namespaces.CHANGE_POLL, _change_xml(notice.change), services)


def _add_late_response(reply: Reply, outcome: Outcome, services: Collection[str]) -> None:
    """The `resData` that was missed. Most changes have none, so words say what was done."""
    missed = outcomes.reply_to(outcome, DIALECT_IETF)
    action = Action.Name(outcome.action).removeprefix("ACTION_").lower()
    reply.ext_values += ext_value(
        f"{action} of {outcome.domain or outcome.key}: result {missed.result}"
    )
    if missed.data:
        reply.include(outcomes.IETF_NAMESPACES[outcome.object_type], missed.data, services)


def _add_expiry(reply: Reply, expiry: Expiry, services: Collection[str]) -> None:
    """A warning changes nothing, so it has no `changeData`."""
    for number in expiry.numbers:
        reply.include(namespaces.DOMAIN, _domain_xml(number), services)
    if expiry.numbers and not expiry.days_left:
        change = Change(
            operation="autoDelete",
            number=expiry.numbers[0],
            reason="Expired",
            at=expiry.at,
            request_id=expiry.request_id,
        )
        reply.extend(namespaces.CHANGE_POLL, _change_xml(change), services)


def _domain_xml(number: Number) -> str:
    return DOMAIN.root(
        "infData",
        DOMAIN.text("name", number.domain),
        identity_xml(DOMAIN, number.meta),
        DOMAIN.text("clID", number.meta.sponsor),
        DOMAIN.text("exDate", end_of(number.expires_on)),
    )


def _change_xml(change: Change) -> str:
    """RFC 8590, 2.1 and 2.2: a deletion with no cooldown is a purge, and has no state after."""
    cooling = any(status.value == "pendingDelete" for status in change.number.meta.statuses)
    purged = change.operation in ("delete", "autoDelete") and not cooling
    detail = "purge" if purged else "approve" if change.operation == "transfer" else ""
    return _XML.root(
        "changeData",
        _XML.text("operation", change.operation, op=detail),
        _XML.text("date", moment(change.at)),
        _XML.text("svTRID", change.request_id[:64].ljust(3, "-")),
        _XML.text("who", change.who[:255] or _REGISTRY),
        _XML.text("reason", reason_text(change.reason)),
        state="before" if purged else "after",
    )
