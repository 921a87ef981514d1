"""A transfer's states (RFC 5730, 2.9.3.4), alike for numbers and contacts."""

from datetime import datetime, timedelta

from enumreg import conditions
from enumreg.registry.v1 import commands_pb2
from enumreg.registry.v1.commands_pb2 import TransferAnswer
from enumreg.registry.v1.objects_pb2 import Meta, Transfer
from enumreg_policy.rules import Findings, statuses

PATIENCE = timedelta(days=5)
PENDING, SERVER_APPROVED, SERVER_CANCELLED = "pending", "serverApproved", "serverCancelled"
STATUS_AFTER = {
    commands_pb2.TRANSFER_ANSWER_APPROVE: "clientApproved",
    commands_pb2.TRANSFER_ANSWER_REJECT: "clientRejected",
    commands_pb2.TRANSFER_ANSWER_CANCEL: "clientCancelled",
}


def is_pending(meta: Meta) -> bool:
    return meta.transfer.status == PENDING


def is_approved(meta: Meta) -> bool:
    return meta.transfer.status.endswith("Approved")


def none_pending(meta: Meta) -> Findings:
    if is_pending(meta):
        yield conditions.TRANSFER_PENDING(f"a transfer of {meta.roid} was already requested")


def may_answer(meta: Meta, registrar: str, answer: TransferAnswer.ValueType) -> Findings:
    cancelling = answer == commands_pb2.TRANSFER_ANSWER_CANCEL
    if answer not in STATUS_AFTER:
        yield conditions.VALUE_MISSING("the answer must be approve, reject or cancel")
    elif not cancelling and registrar != meta.sponsor:
        yield conditions.NOT_TRANSFER_PARTY("only the sponsor can approve or reject a transfer")
    elif not is_pending(meta):
        yield conditions.NO_TRANSFER_PENDING(f"{meta.roid} has no pending transfer")
    elif cancelling and registrar != meta.transfer.gaining:
        yield conditions.NOT_TRANSFER_PARTY("only the registrar that asked can cancel a transfer")


def is_party(meta: Meta, registrar: str) -> bool:
    parties = (meta.sponsor, meta.transfer.gaining, meta.transfer.losing)
    return bool(registrar) and registrar in parties


def may_query(meta: Meta, allowed: bool) -> Findings:
    if not allowed:
        yield conditions.NOT_TRANSFER_PARTY("others need the authInfo to see a transfer")
    elif not meta.transfer.status:
        yield conditions.NO_TRANSFER_PENDING(f"no transfer of {meta.roid} was ever requested")


def request(meta: Meta, gaining: str, now: datetime) -> None:
    meta.transfer.CopyFrom(Transfer(status=PENDING, gaining=gaining, losing=meta.sponsor))
    meta.transfer.requested_at.FromDatetime(now)
    meta.transfer.acted_at.FromDatetime(now + PATIENCE)


def complete(meta: Meta, gaining: str, now: datetime) -> None:
    """A transfer that nobody is asked about."""
    request(meta, gaining, now)
    settle(meta, SERVER_APPROVED, now)


def settle(meta: Meta, status: str, now: datetime) -> None:
    meta.transfer.status = status
    meta.transfer.acted_at.FromDatetime(now)
    if is_approved(meta):
        meta.sponsor = meta.transfer.gaining
        meta.transferred_at.FromDatetime(now)
        meta.auth_hash = b""  # RFC 9154, 5.4
        statuses.clear_texts(meta)
    else:
        meta.transfer.expires_on = ""
