"""/v1/nssets and /v1/hosts."""

from typing import Annotated
from urllib.parse import quote

from fastapi import Query, Response

from enumreg_web.api import routing
from enumreg_web.api.routing import Changer, Creator, Reader
from enumreg_web.models.name_servers import (
    Host,
    HostChange,
    Hosts,
    NewHost,
    NewNsset,
    Nsset,
    NssetChange,
    Nssets,
)
from enumreg_web.models.receipts import NamedReceipt, NssetReceipt
from enumreg_web.models.values import Name, Search
from enumreg_web.operations import hosts, nssets

router = routing.new_router("name servers")


@router.get("/nssets")
async def list_nssets(caller: Reader, wanted: Annotated[Search, Query()]) -> Nssets:
    found = await nssets.search(caller, wanted)
    return Nssets(nssets=[Nsset.of(each) for each in found.nssets], next=found.next or None)


@router.post("/nssets", status_code=201)
async def create_nsset(caller: Creator, new: NewNsset, response: Response) -> NssetReceipt:
    outcome = await nssets.create(caller, new)
    response.headers["Location"] = f"/v1/nssets/{outcome.key}"
    return NssetReceipt.of(outcome)


@router.get("/nssets/{id}")
async def get_nsset(caller: Reader, id: Name, response: Response) -> Nsset:
    nsset = await nssets.get(caller, id)
    routing.tag_version(response, nsset.meta)
    return Nsset.of(nsset)


@router.patch("/nssets/{id}")
async def update_nsset(caller: Changer, id: Name, change: NssetChange) -> NssetReceipt:
    return NssetReceipt.of(await nssets.update(caller, id, change))


@router.delete("/nssets/{id}")
async def delete_nsset(caller: Changer, id: Name) -> NssetReceipt:
    return NssetReceipt.of(await nssets.delete(caller, id))


@router.get("/hosts")
async def list_hosts(caller: Reader, wanted: Annotated[Search, Query()]) -> Hosts:
    found = await hosts.search(caller, wanted)
    return Hosts(hosts=[Host.of(each) for each in found.hosts], next=found.next or None)


@router.post("/hosts", status_code=201)
async def create_host(caller: Creator, new: NewHost, response: Response) -> NamedReceipt:
    outcome = await hosts.create(caller, new)
    response.headers["Location"] = f"/v1/hosts/{quote(outcome.key)}"
    return NamedReceipt.of(outcome)


@router.get("/hosts/{name}")
async def get_host(caller: Reader, name: Name, response: Response) -> Host:
    """Any registrar's, since any may use it."""
    host = await hosts.get(caller, name)
    routing.tag_version(response, host.meta)
    return Host.of(host)


@router.patch("/hosts/{name}")
async def update_host(caller: Changer, name: Name, change: HostChange) -> NamedReceipt:
    return NamedReceipt.of(await hosts.update(caller, name, change))


@router.delete("/hosts/{name}")
async def delete_host(caller: Changer, name: Name) -> NamedReceipt:
    return NamedReceipt.of(await hosts.delete(caller, name))
