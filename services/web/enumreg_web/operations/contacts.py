"""Contacts. `id` is a contact's id or its roid."""

from functools import partial
from typing import Any

from enumreg.conditions import INVALID_VALUE, Refused
from enumreg.policy.v1 import contacts_pb2 as rpc
from enumreg.policy.v1.listings_pb2 import ListContactsRequest, ListContactsResponse
from enumreg.registry.v1.commands_pb2 import AuthInfo, Outcome, TransferAnswer
from enumreg.registry.v1.objects_pb2 import Contact, Disclosure
from enumreg_web.models.contacts import ContactChange, NewContact
from enumreg_web.models.values import Search
from enumreg_web.operations.caller import Caller
from enumreg_web.operations.stating import page_of, status_changes

_BESIDE_A_CARD = {"card", "email", "phone", "fax", "disclosures"}


async def get(caller: Caller, id: str) -> Contact:
    request = rpc.GetContactRequest(registrar=caller.registrar, id=id)
    return (await caller.ask(request, rpc.GetContactResponse)).contact


async def search(caller: Caller, wanted: Search) -> ListContactsResponse:
    request = ListContactsRequest(
        registrar=caller.registrar, page=page_of(wanted), text=wanted.text
    )
    return await caller.ask(request, ListContactsResponse)


async def create(caller: Caller, new: NewContact) -> Outcome:
    fields = new.model_dump(exclude={"auth_info", "disclosures"}, exclude_none=True)
    contact = Contact(**fields, disclosures=_disclosures(Contact(), new.disclosures))
    return await caller.change(
        rpc.CreateContactRequest(contact=contact, auth_info=new.auth_info or "")
    )


async def update(caller: Caller, id: str, change: ContactChange) -> Outcome:
    # Policy changes a card with one command, and statuses and the authInfo with another.
    if change.states("card") and (others := sorted(change.model_fields_set - _BESIDE_A_CARD)):
        raise Refused(INVALID_VALUE(f"change the card in one request, and {others[0]} in another"))
    draft = _replacement if change.states("card") else _update
    return await caller.amend(partial(get, caller, id), partial(draft, id, change), Contact())


async def delete(caller: Caller, id: str) -> Outcome:
    return await caller.change(rpc.DeleteContactRequest(id=id))


async def request_transfer(caller: Caller, id: str, auth_info: str) -> Outcome:
    proof = AuthInfo(password=auth_info)
    return await caller.change(rpc.TransferContactRequest(id=id, auth_info=proof))


async def answer_transfer(caller: Caller, id: str, answer: str) -> Outcome:
    """approve, reject or cancel."""
    value = TransferAnswer.Value(f"TRANSFER_ANSWER_{answer.upper()}")
    return await caller.change(rpc.AnswerContactTransferRequest(id=id, answer=value))


async def get_transfer(caller: Caller, id: str, proof: AuthInfo | None = None) -> Outcome:
    request = rpc.GetContactTransferRequest(registrar=caller.registrar, id=id, auth_info=proof)
    return (await caller.ask(request, rpc.GetContactTransferResponse)).outcome


def _disclosures(current: Contact, stated: dict[str, bool]) -> list[Disclosure]:
    merged = {each.field: each.allowed for each in current.disclosures} | stated
    return [Disclosure(field=field, allowed=allowed) for field, allowed in merged.items()]


def _phones(change: ContactChange) -> dict[str, Any]:
    """An empty one removes it."""
    stated = change.model_dump(include={"phone", "fax"} & change.model_fields_set)
    return {name: phone or {} for name, phone in stated.items()}


def _replacement(id: str, change: ContactChange, current: Contact) -> rpc.ReplaceContactRequest:
    contact = Contact(
        id=id,
        email=change.email if change.states("email") else current.email,
        disclosures=_disclosures(current, change.disclosures),
        **{"phone": current.phone, "fax": current.fax, **_phones(change)},
        **change.model_dump(include={"card"}, exclude_none=True),
    )
    for was, now in ((current.phone, contact.phone), (current.fax, contact.fax)):
        if was.extension and now.number and not now.extension:
            raise Refused(
                INVALID_VALUE("change the card in one request, and drop an extension in another")
            )
    return rpc.ReplaceContactRequest(contact=contact)


def _update(id: str, change: ContactChange, current: Contact) -> rpc.UpdateContactRequest:
    add, remove = status_changes(current.meta, change)
    request = rpc.UpdateContactRequest(
        id=id,
        add_statuses=add,
        remove_statuses=remove,
        email=change.email if change.states("email") else None,
        auth_info=(change.auth_info or "") if change.states("auth_info") else None,
        disclosures=_disclosures(current, change.disclosures),
        **_phones(change),
        **change.model_dump(include={"postal_infos"}),
    )
    if change.states("postal_infos"):
        kept = {each.type for each in change.postal_infos}
        for info in current.postal_infos:
            if info.type not in kept:
                request.postal_infos.add(type=info.type)
    return request
