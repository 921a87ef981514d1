"""Everything that an import needs to make the same registry."""

from collections.abc import AsyncIterator, Sequence

from enumreg.policy.v1.bulk_pb2 import ExportObjectsRequest, ExportObjectsResponse
from enumreg.registry.v1.objects_pb2 import Number
from enumreg.runtime.batching import MAX_BATCH_BYTES
from enumreg.runtime.storage.database import Database
from enumreg_policy.store.hosts import Hosts
from enumreg_policy.store.routes import Routes
from enumreg_policy.transaction import TYPES, Object


async def export_objects(
    database: Database, request: ExportObjectsRequest
) -> AsyncIterator[ExportObjectsResponse]:
    async with (
        database.dedicated() as session,
        session.transaction("ISOLATION LEVEL REPEATABLE READ READ ONLY"),
    ):
        for each in TYPES.values():
            async for page in each.store(session).pages():
                await _name_hosts(Hosts(session), page)
                await _name_routes(Routes(session), page)
                response, size = ExportObjectsResponse(), 0
                for subject in page:
                    if size > MAX_BATCH_BYTES:
                        yield response
                        response, size = ExportObjectsResponse(), 0
                    size += response.objects.add(**{each.noun: subject}).ByteSize()
                yield response


async def _name_hosts(hosts: Hosts, objects: Sequence[Object]) -> None:
    if numbers := [each for each in objects if isinstance(each, Number) and each.host_roids]:
        names = await hosts.names_by_roid({roid for each in numbers for roid in each.host_roids})
        for number in numbers:
            number.hostnames.extend(names[roid] for roid in number.host_roids)
            del number.host_roids[:]


async def _name_routes(routes: Routes, objects: Sequence[Object]) -> None:
    if numbers := [each for each in objects if isinstance(each, Number) and each.route_roid]:
        found = await routes.find({each.route_roid for each in numbers})
        names = {route.meta.roid: route.name for route in found}
        for number in numbers:
            number.route, number.route_roid = names[number.route_roid], ""
