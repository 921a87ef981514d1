"""Delete a route that no number uses."""

from enumreg.conditions import ROUTE_IN_USE, Refused, require
from enumreg.policy.v1.routes_pb2 import DeleteRouteRequest
from enumreg.registry.v1.commands_pb2 import ACTION_DELETE, Outcome
from enumreg_policy.commands.handler import command
from enumreg_policy.rules import routes
from enumreg_policy.transaction import Transaction


@command(DeleteRouteRequest, subject=lambda request: request.name)
async def delete_route(tx: Transaction, request: DeleteRouteRequest) -> Outcome:
    require(routes.valid_name(request.name))
    route = await tx.routes.lock(routes.full_name(tx.registrar.id, request.name))
    if users := await tx.routes.sample_users(route):
        user = min(users, key=lambda number: number.restorable_until)
        details = f"{user.e164} uses the route {route.name}"
        if user.restorable_until:
            details += f"; it is deleted, but can be restored until {user.restorable_until}"
        raise Refused(ROUTE_IN_USE(details))
    await tx.routes.delete(route)
    return tx.record(ACTION_DELETE, route)
