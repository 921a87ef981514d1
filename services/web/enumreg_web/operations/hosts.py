"""Hosts. Any registrar may see and use them."""

from functools import partial

from enumreg.policy.v1 import hosts_pb2 as rpc
from enumreg.policy.v1.listings_pb2 import ListHostsRequest, ListHostsResponse
from enumreg.registry.v1.commands_pb2 import Outcome
from enumreg.registry.v1.objects_pb2 import Host
from enumreg_web.models.name_servers import HostChange, NewHost
from enumreg_web.models.values import Search
from enumreg_web.operations.caller import Caller
from enumreg_web.operations.stating import page_of, status_changes


async def get(caller: Caller, name: str) -> Host:
    request = rpc.GetHostRequest(registrar=caller.registrar, name=name)
    return (await caller.ask(request, rpc.GetHostResponse)).host


async def search(caller: Caller, wanted: Search) -> ListHostsResponse:
    request = ListHostsRequest(registrar=caller.registrar, page=page_of(wanted), text=wanted.text)
    return await caller.ask(request, ListHostsResponse)


async def create(caller: Caller, new: NewHost) -> Outcome:
    return await caller.change(rpc.CreateHostRequest(name=new.name))


async def update(caller: Caller, name: str, change: HostChange) -> Outcome:
    def draft(current: Host) -> rpc.UpdateHostRequest:
        add, remove = status_changes(current.meta, change)
        return rpc.UpdateHostRequest(
            name=name, new_name=change.name or "", add_statuses=add, remove_statuses=remove
        )

    return await caller.amend(partial(get, caller, name), draft, Host())


async def delete(caller: Caller, name: str) -> Outcome:
    return await caller.change(rpc.DeleteHostRequest(name=name))
