"""Numbers. `name` is a number as people write it, or its domain name."""

from collections.abc import Collection, Sequence

from enumreg import conditions
from enumreg.conditions import Refused
from enumreg.frontends import publication
from enumreg.numbers import e164
from enumreg.policy.v1 import listings_pb2 as listings
from enumreg.policy.v1 import numbers_pb2 as rpc
from enumreg.registry.v1.commands_pb2 import AuthInfo, Outcome, TransferAnswer
from enumreg.registry.v1.objects_pb2 import ContactLink, Number, NumberOptions
from enumreg.registry.v1.tokens_pb2 import TOKEN_USE_CREATE, TOKEN_USE_RENEW, TOKEN_USE_TRANSFER
from enumreg_web.models import number_requests as given
from enumreg_web.models.numbers import DnsState
from enumreg_web.models.values import Paging
from enumreg_web.operations import number_changes
from enumreg_web.operations.caller import Caller
from enumreg_web.operations.stating import evidence_of, page_of, with_plus

_DNS_STATES: dict[str, DnsState] = {
    conditions.DNS_CURRENT.code: "current",
    conditions.DNS_BEHIND.code: "behind",
}


def spelt(name: str) -> str:
    """As policy takes it."""
    try:
        return name.strip() if e164.is_domain(name) else e164.as_typed(with_plus(name))
    except ValueError as error:
        raise Refused(conditions.INVALID_VALUE(str(error))) from None


async def look_at(
    caller: Caller, name: str, proof: AuthInfo | None = None
) -> rpc.GetNumberResponse:
    """Any registrar's, as far as the caller may see it."""
    request = rpc.GetNumberRequest(registrar=caller.registrar, number=spelt(name), auth_info=proof)
    return await caller.ask(request, rpc.GetNumberResponse)


async def get(caller: Caller, name: str) -> rpc.GetNumberResponse:
    """One of the caller's own."""
    found = await look_at(caller, name)
    if found.number.meta.sponsor != caller.registrar:
        raise Refused(
            conditions.FOREIGN_NUMBER(f"{found.number.e164} belongs to another registrar")
        )
    return found


async def dns_state(caller: Caller, own: rpc.GetNumberResponse) -> DnsState:
    state, *_ = await publication.dns_state(caller.registry.zone, caller.registrar, own)
    return _DNS_STATES.get(state.code, "unknown")


async def search(caller: Caller, wanted: given.NumberFilter) -> listings.ListNumbersResponse:
    request = listings.ListNumbersRequest(
        registrar=caller.registrar,
        page=page_of(wanted),
        prefix=with_plus(wanted.prefix),
        nsset_roid=wanted.nsset,
        **wanted.model_dump(exclude={"limit", "after", "prefix", "nsset"}),
    )
    return await caller.ask(request, listings.ListNumbersResponse)


async def inside(caller: Caller, block: str, paging: Paging) -> listings.ListInnerNumbersResponse:
    request = listings.ListInnerNumbersRequest(
        registrar=caller.registrar, page=page_of(paging), block=spelt(block)
    )
    return await caller.ask(request, listings.ListInnerNumbersResponse)


async def count_expiries(caller: Caller) -> listings.CountExpiriesResponse:
    request = listings.CountExpiriesRequest(registrar=caller.registrar)
    return await caller.ask(request, listings.CountExpiriesResponse)


async def create(caller: Caller, new: given.NewNumber) -> Outcome:
    request = rpc.CreateNumberRequest(
        number=spelt(new.number),
        provision=_provision(new),
        evidence=await evidence_of(caller, new.tokens, TOKEN_USE_CREATE),
        period_months=new.period_months or 0,
        auth_info=new.auth_info or "",
    )
    return await caller.change(request)


async def update(
    caller: Caller, name: str, change: given.NumberChange, kept_roles: Collection[str] = ()
) -> Outcome:
    """Contacts with one of `kept_roles` stay, though the change lists others."""
    number = spelt(name)
    tokens = await evidence_of(caller, change.tokens, TOKEN_USE_RENEW)

    async def read() -> Number:
        return (await get(caller, number)).number

    return await caller.amend(
        read,
        lambda current: number_changes.draft(number, current, change, tokens, kept_roles),
        Number(),
    )


async def renew(caller: Caller, name: str, renewal: given.Renewal) -> Outcome:
    request = rpc.RenewNumberRequest(
        number=spelt(name),
        evidence=await evidence_of(caller, renewal.tokens, TOKEN_USE_RENEW),
        current_expires_on=renewal.current_expires_on or "",
        period_months=renewal.period_months or 0,
    )
    return await caller.change(request)


async def delete(caller: Caller, name: str) -> Outcome:
    return await caller.change(rpc.DeleteNumberRequest(number=spelt(name)))


async def restore(caller: Caller, name: str, tokens: Sequence[given.Token] = ()) -> Outcome:
    evidence = await evidence_of(caller, tokens, TOKEN_USE_RENEW)
    return await caller.change(rpc.RestoreNumberRequest(number=spelt(name), evidence=evidence))


async def request_transfer(caller: Caller, name: str, asked: given.TransferRequest) -> Outcome:
    request = rpc.TransferNumberRequest(
        number=spelt(name),
        provision=_provision(asked.provision) if asked.provision else None,
        evidence=await evidence_of(caller, asked.tokens, TOKEN_USE_TRANSFER),
        period_months=asked.period_months or 0,
        auth_info=AuthInfo(password=asked.auth_info or "", roid=asked.auth_info_roid or ""),
    )
    return await caller.change(request)


async def answer_transfer(caller: Caller, name: str, answer: str) -> Outcome:
    """approve, reject or cancel."""
    value = TransferAnswer.Value(f"TRANSFER_ANSWER_{answer.upper()}")
    return await caller.change(rpc.AnswerNumberTransferRequest(number=spelt(name), answer=value))


async def get_transfer(caller: Caller, name: str, proof: AuthInfo | None = None) -> Outcome:
    request = rpc.GetNumberTransferRequest(
        registrar=caller.registrar, number=spelt(name), auth_info=proof
    )
    return (await caller.ask(request, rpc.GetNumberTransferResponse)).outcome


def _provision(stated: given.Provision) -> rpc.Provision:
    return rpc.Provision(
        numberholder=stated.numberholder or "",
        contacts=[ContactLink(id=each.id, role=each.role) for each in stated.contacts],
        nsset_roid=stated.nsset or "",
        hosts=stated.hosts,
        ds=[each.message() for each in stated.ds],
        naptrs=[each.message() for each in stated.naptrs],
        route=stated.route or "",
        range_holder=stated.range_holder or "",
        options=NumberOptions(**stated.options.model_dump(), disabled=bool(stated.statuses)),
    )
