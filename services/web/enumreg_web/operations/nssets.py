"""Nameserver sets. `id` is a set's roid."""

from functools import partial

from enumreg.policy.v1 import nssets_pb2 as rpc
from enumreg.policy.v1.listings_pb2 import ListNssetsRequest, ListNssetsResponse
from enumreg.registry.v1.commands_pb2 import Outcome
from enumreg.registry.v1.objects_pb2 import Nsset
from enumreg_web.models.name_servers import NewNsset, NssetChange
from enumreg_web.models.values import Search
from enumreg_web.operations.caller import Caller
from enumreg_web.operations.stating import page_of


async def get(caller: Caller, id: str) -> Nsset:
    request = rpc.GetNssetRequest(registrar=caller.registrar, roid=id)
    return (await caller.ask(request, rpc.GetNssetResponse)).nsset


async def search(caller: Caller, wanted: Search) -> ListNssetsResponse:
    request = ListNssetsRequest(registrar=caller.registrar, page=page_of(wanted), text=wanted.text)
    return await caller.ask(request, ListNssetsResponse)


async def create(caller: Caller, new: NewNsset) -> Outcome:
    request = rpc.CreateNssetRequest(hostnames=new.name_servers, contact=new.contact or "")
    return await caller.change(request)


async def update(caller: Caller, id: str, change: NssetChange) -> Outcome:
    def draft(current: Nsset) -> rpc.ReplaceNssetRequest:
        return rpc.ReplaceNssetRequest(
            roid=id,
            hostnames=change.name_servers if change.states("name_servers") else current.hostnames,
            contact=(change.contact or "") if change.states("contact") else current.contact.roid,
        )

    return await caller.amend(partial(get, caller, id), draft, Nsset())


async def delete(caller: Caller, id: str) -> Outcome:
    return await caller.change(rpc.DeleteNssetRequest(roid=id))
