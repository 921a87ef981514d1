"""/v1/numbers."""

from typing import Annotated, Literal

from fastapi import Query, Response

from enumreg_web.api import routing
from enumreg_web.api.routing import Changer, Creator, Proof, Reader
from enumreg_web.models import number_requests as given
from enumreg_web.models import numbers as shown
from enumreg_web.models.receipts import NumberReceipt
from enumreg_web.models.values import Name, Paging, Transfer
from enumreg_web.operations import numbers

router = routing.new_router("numbers")


@router.get("/numbers")
async def list_numbers(
    caller: Reader, wanted: Annotated[given.NumberFilter, Query()]
) -> shown.Numbers:
    found = await numbers.search(caller, wanted)
    listed = [shown.ListedNumber.of(each) for each in found.numbers]
    return shown.Numbers(numbers=listed, next=found.next or None)


@router.post("/numbers", status_code=201)
async def create_number(caller: Creator, new: given.NewNumber, response: Response) -> NumberReceipt:
    outcome = await numbers.create(caller, new)
    response.headers["Location"] = f"/v1/numbers/{outcome.key}"
    return NumberReceipt.of(outcome)


@router.get("/numbers/{number}")
async def get_number(caller: Reader, number: Name, response: Response) -> shown.Number:
    found = await numbers.get(caller, number)
    routing.tag_version(response, found.number.meta)
    tokens = shown.StoredToken.all_of(found.number.validations)
    return shown.Number.of(found.number, tokens=tokens, dns=await numbers.dns_state(caller, found))


@router.patch("/numbers/{number}")
async def update_number(caller: Changer, number: Name, change: given.NumberChange) -> NumberReceipt:
    return NumberReceipt.of(await numbers.update(caller, number, change))


@router.delete("/numbers/{number}")
async def delete_number(caller: Changer, number: Name) -> NumberReceipt:
    return NumberReceipt.of(await numbers.delete(caller, number))


@router.get("/numbers/{number}/public")
async def get_public_number(caller: Reader, number: Name, proof: Proof) -> shown.DisclosedNumber:
    """Any registrar's number, as far as you may see it."""
    found = (await numbers.look_at(caller, number, proof)).number
    view = shown.DisclosedNumber.of(found)
    if not proof.password and found.meta.sponsor != caller.registrar:
        view.name_servers = view.ds = view.naptrs = None
    return view


@router.get("/numbers/{number}/inside")
async def list_inner_numbers(
    caller: Reader, number: Name, paging: Annotated[Paging, Query()]
) -> shown.PublicNumbers:
    """What is registered inside one of your blocks, such as numbers that were ported out."""
    found = await numbers.inside(caller, number, paging)
    listed = [shown.PublicNumber.of(each) for each in found.numbers]
    return shown.PublicNumbers(numbers=listed, next=found.next or None)


@router.post("/numbers/{number}/renew")
async def renew_number(
    caller: Changer, number: Name, renewal: given.Renewal | None = None
) -> NumberReceipt:
    return NumberReceipt.of(await numbers.renew(caller, number, renewal or given.Renewal()))


@router.post("/numbers/{number}/restore")
async def restore_number(
    caller: Changer, number: Name, asked: given.Restoration | None = None
) -> NumberReceipt:
    return NumberReceipt.of(await numbers.restore(caller, number, asked.tokens if asked else ()))


@router.get("/numbers/{number}/transfer")
async def get_number_transfer(caller: Reader, number: Name, proof: Proof) -> Transfer | None:
    return Transfer.of((await numbers.get_transfer(caller, number, proof)).transfer)


@router.post("/numbers/{number}/transfer", responses={202: {"model": NumberReceipt}})
async def request_number_transfer(
    caller: Creator, number: Name, asked: given.TransferRequest, response: Response
) -> NumberReceipt:
    """202 while it waits for the number's registrar."""
    outcome = await numbers.request_transfer(caller, number, asked)
    routing.tell_if_pending(response, outcome)
    return NumberReceipt.of(outcome)


@router.post("/numbers/{number}/transfer/{answer}")
async def answer_number_transfer(
    caller: Changer, number: Name, answer: Literal["approve", "reject", "cancel"]
) -> NumberReceipt:
    return NumberReceipt.of(await numbers.answer_transfer(caller, number, answer))
