"""/v1/contacts."""

from typing import Annotated, Literal
from urllib.parse import quote

from fastapi import Query, Response

from enumreg_web.api import routing
from enumreg_web.api.routing import Changer, Creator, Proof, Reader
from enumreg_web.models.contacts import (
    Contact,
    ContactChange,
    Contacts,
    ContactTransferRequest,
    NewContact,
)
from enumreg_web.models.receipts import ContactReceipt
from enumreg_web.models.values import Name, Search, Transfer
from enumreg_web.operations import contacts

router = routing.new_router("contacts")


@router.get("/contacts")
async def list_contacts(caller: Reader, wanted: Annotated[Search, Query()]) -> Contacts:
    found = await contacts.search(caller, wanted)
    return Contacts(contacts=[Contact.of(each) for each in found.contacts], next=found.next or None)


@router.post("/contacts", status_code=201)
async def create_contact(caller: Creator, new: NewContact, response: Response) -> ContactReceipt:
    outcome = await contacts.create(caller, new)
    # No path can hold an id with a slash.
    name = outcome.roid if "/" in outcome.key else quote(outcome.key)
    response.headers["Location"] = f"/v1/contacts/{name}"
    return ContactReceipt.of(outcome)


@router.get("/contacts/{id}")
async def get_contact(caller: Reader, id: Name, response: Response) -> Contact:
    contact = await contacts.get(caller, id)
    routing.tag_version(response, contact.meta)
    return Contact.of(contact)


@router.patch("/contacts/{id}")
async def update_contact(caller: Changer, id: Name, change: ContactChange) -> ContactReceipt:
    return ContactReceipt.of(await contacts.update(caller, id, change))


@router.delete("/contacts/{id}")
async def delete_contact(caller: Changer, id: Name) -> ContactReceipt:
    return ContactReceipt.of(await contacts.delete(caller, id))


@router.get("/contacts/{id}/transfer")
async def get_contact_transfer(caller: Reader, id: Name, proof: Proof) -> Transfer | None:
    return Transfer.of((await contacts.get_transfer(caller, id, proof)).transfer)


@router.post("/contacts/{id}/transfer", status_code=202)
async def request_contact_transfer(
    caller: Creator, id: Name, asked: ContactTransferRequest
) -> ContactReceipt:
    return ContactReceipt.of(await contacts.request_transfer(caller, id, asked.auth_info))


@router.post("/contacts/{id}/transfer/{answer}")
async def answer_contact_transfer(
    caller: Changer, id: Name, answer: Literal["approve", "reject", "cancel"]
) -> ContactReceipt:
    return ContactReceipt.of(await contacts.answer_transfer(caller, id, answer))
