"""Create a route, or replace it."""

from enumreg.conditions import require
from enumreg.policy.v1.routes_pb2 import PutRouteRequest
from enumreg.registry.v1.commands_pb2 import ACTION_CREATE, ACTION_UPDATE, Outcome
from enumreg.registry.v1.objects_pb2 import Route
from enumreg_policy.commands.handler import command
from enumreg_policy.rules import routes
from enumreg_policy.steps import routing
from enumreg_policy.store.objects import Contended
from enumreg_policy.transaction import Transaction


@command(PutRouteRequest, subject=lambda request: request.name)
async def put_route(tx: Transaction, request: PutRouteRequest) -> Outcome:
    """One row and one event, however many numbers use the route: the zone service does the rest."""
    require(routes.valid_name(request.name))
    before = await tx.routes.lock_to_change(routes.full_name(tx.registrar.id, request.name))
    route = Route(
        meta=before.meta if before else await tx.new_meta("R"),
        name=request.name,
        ttl=request.ttl if request.HasField("ttl") else None,
        naptrs=request.naptrs,
    )
    warnings = require(await routing.check_route(tx, route, before))
    if before:
        tx.touch(route.meta)
        await tx.routes.save(route)
    elif not await tx.routes.insert(route):
        raise Contended
    return tx.record(ACTION_UPDATE if before else ACTION_CREATE, route, warnings)
