"""Statuses: which a registrar may set, what they prohibit, and which follow from the rest."""

import re
from collections.abc import Iterable, Sequence
from typing import Literal

from enumreg.conditions import INVALID_VALUE, NO_CHANGE, STATUS_NOT_SETTABLE, STATUS_PROHIBITS
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Contact, Host, Meta, Nsset, Number, Status
from enumreg_policy.rules import Findings
from enumreg_policy.rules.text import plain_text

CLIENT_HOLD, SERVER_HOLD = "clientHold", "serverHold"

HOST_STATUSES = ("clientDeleteProhibited", "clientUpdateProhibited")
CONTACT_STATUSES = (*HOST_STATUSES, "clientTransferProhibited")
NUMBER_STATUSES = (*CONTACT_STATUSES, "clientRenewProhibited", CLIENT_HOLD)
SETTABLE = {Contact: CONTACT_STATUSES, Host: HOST_STATUSES, Nsset: (), Number: NUMBER_STATUSES}
CLIENT_LOCKS = tuple(f"client{a}Prohibited" for a in ("Delete", "Renew", "Transfer", "Update"))
SERVER_LOCKS = tuple(value.replace("client", "server") for value in CLIENT_LOCKS)

_LANGUAGE = re.compile("([a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8}){0,4})?")


def has(meta: Meta, *values: str) -> bool:
    return any(status.value in values for status in meta.statuses)


def put(meta: Meta, value: str, present: bool, text: str = "") -> None:
    if present and not has(meta, value):
        meta.statuses.add(value=value, text=text)
    for status in [each for each in meta.statuses if each.value == value and not present]:
        meta.statuses.remove(status)


def allows(
    meta: Meta,
    action: Literal["Delete", "Renew", "Transfer", "Update"],
    removing: Iterable[Status] = (),
) -> Findings:
    """An update that removes clientUpdateProhibited is not stopped by it (RFC 5731, 2.3)."""
    lifted = {status.value for status in removing if status.value.startswith("client")}
    for value in (f"client{action}Prohibited", f"server{action}Prohibited"):
        if has(meta, value) and value not in lifted:
            yield STATUS_PROHIBITS(f"{meta.roid} has the status {value}")
    if action == "Delete" and has(meta, SERVER_HOLD):
        yield STATUS_PROHIBITS(f"{meta.roid} has the status {SERVER_HOLD}")
    if action != "Transfer" and meta.transfer.status == "pending":
        yield STATUS_PROHIBITS(f"{meta.roid} has a pending transfer; approve or reject it first")


def is_locked(meta: Meta) -> bool:
    return has(meta, "serverUpdateProhibited")


def not_locked(meta: Meta) -> Findings:
    if is_locked(meta):
        yield STATUS_PROHIBITS(f"{meta.roid} has the status serverUpdateProhibited")


def must_stay(meta: Meta) -> bool:
    """A hold would be shed by a delete and a new create, so it prohibits deletion too."""
    return has(meta, SERVER_HOLD, "serverDeleteProhibited")


def clear_texts(meta: Meta) -> None:
    """What a sponsor wrote with its statuses is its own."""
    for status in meta.statuses:
        if status.value.startswith("client"):
            status.text = status.lang = ""


def change(
    meta: Meta, add: Sequence[Status], remove: Sequence[Status], settable: Sequence[str]
) -> list[Condition]:
    """Apply a registrar's changes, and say what is wrong with them."""
    findings = [
        STATUS_NOT_SETTABLE(f"{status.value!r} is none of {', '.join(settable)}")
        for status in (*remove, *add)
        if status.value not in settable
    ]
    for status in remove:
        if not has(meta, status.value):
            findings.append(NO_CHANGE(f"the status {status.value} was not set"))
        put(meta, status.value, False)
    for status in add:
        findings += plain_text("a status's text", status.text)
        if not _LANGUAGE.fullmatch(status.lang):
            findings.append(INVALID_VALUE(f"{status.lang!r} is not a language tag"))
        put(meta, status.value, False)
        meta.statuses.append(status)
    return findings


def add_derived(meta: Meta, *, linked: bool = False, others: Iterable[str] = ()) -> None:
    """`ok` stands alone, or with `linked` (RFC 5732, 2.3)."""
    derived = [*others, *(["pendingTransfer"] if meta.transfer.status == "pending" else [])]
    if not derived and not meta.statuses:
        derived.append("ok")
    for value in [*derived, "linked"] if linked else derived:
        meta.statuses.add(value=value)
