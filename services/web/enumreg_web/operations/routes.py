"""Routes. Each registrar has its own names for them."""

from enumreg.policy.v1 import routes_pb2 as rpc
from enumreg.policy.v1.listings_pb2 import ListRoutesRequest, ListRoutesResponse
from enumreg.registry.v1.commands_pb2 import Outcome
from enumreg.registry.v1.objects_pb2 import Route
from enumreg_web.models.records import RouteContent
from enumreg_web.models.values import Search
from enumreg_web.operations.caller import Caller
from enumreg_web.operations.stating import page_of


async def get(caller: Caller, name: str) -> Route:
    request = rpc.GetRouteRequest(registrar=caller.registrar, name=name)
    return (await caller.ask(request, rpc.GetRouteResponse)).route


async def search(caller: Caller, wanted: Search) -> ListRoutesResponse:
    request = ListRoutesRequest(registrar=caller.registrar, page=page_of(wanted), text=wanted.text)
    return await caller.ask(request, ListRoutesResponse)


async def put(caller: Caller, name: str, content: RouteContent) -> Outcome:
    naptrs = [each.message() for each in content.naptrs]
    return await caller.change(rpc.PutRouteRequest(name=name, ttl=content.ttl, naptrs=naptrs))


async def delete(caller: Caller, name: str) -> Outcome:
    return await caller.change(rpc.DeleteRouteRequest(name=name))
