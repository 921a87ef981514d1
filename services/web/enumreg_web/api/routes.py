"""/v1/routes."""

from typing import Annotated

from fastapi import Query, Response

from enumreg.registry.v1.commands_pb2 import ACTION_CREATE
from enumreg_web.api import routing
from enumreg_web.api.routing import Changer, Reader
from enumreg_web.models.receipts import NamedReceipt
from enumreg_web.models.records import Route, RouteContent, Routes
from enumreg_web.models.values import Name, Search
from enumreg_web.operations import routes

router = routing.new_router("routes")


@router.get("/routes")
async def list_routes(caller: Reader, wanted: Annotated[Search, Query()]) -> Routes:
    found = await routes.search(caller, wanted)
    return Routes(routes=[Route.of(each) for each in found.routes], next=found.next or None)


@router.get("/routes/{name}")
async def get_route(caller: Reader, name: Name, response: Response) -> Route:
    route = await routes.get(caller, name)
    routing.tag_version(response, route.meta)
    return Route.of(route)


@router.put("/routes/{name}", responses={201: {"model": NamedReceipt}})
async def put_route(
    caller: Changer, name: Name, content: RouteContent, response: Response
) -> NamedReceipt:
    """Create a route (201), or replace it. Every number that uses it follows."""
    outcome = await routes.put(caller, name, content)
    response.status_code = 201 if outcome.action == ACTION_CREATE else 200
    return NamedReceipt.of(outcome)


@router.delete("/routes/{name}")
async def delete_route(caller: Changer, name: Name) -> NamedReceipt:
    return NamedReceipt.of(await routes.delete(caller, name))
