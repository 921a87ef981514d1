"""Everything that an import needs to make the same registry."""

from collections.abc import AsyncIterator

from enumreg.policy.v1.bulk_pb2 import BulkObject, ExportObjectsRequest, ExportObjectsResponse
from enumreg.runtime.batching import MAX_BATCH_BYTES
from enumreg.runtime.storage.database import Session
from enumreg_policy.bulk import store
from enumreg_policy.registry import Registry

_TABLES = (
    ("contact", "contacts", "roid"),
    ("host", "hosts", "roid"),
    ("nsset", "nssets", "roid"),
    ("number", "numbers", "e164"),
)


async def export_objects(
    registry: Registry, request: ExportObjectsRequest
) -> AsyncIterator[ExportObjectsResponse]:
    async with registry.database.dedicated() as session:
        # It ends with the connection.
        await session.execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
        for field, table, key in _TABLES:
            async for page in store.pages(session, table, key):
                objects = [BulkObject() for _ in page]
                for each, body in zip(objects, page.values(), strict=True):
                    getattr(each, field).MergeFromString(body)
                await _name_hosts(session, objects)
                response, size = ExportObjectsResponse(), 0
                for each in objects:
                    if size > MAX_BATCH_BYTES:
                        yield response
                        response, size = ExportObjectsResponse(), 0
                    response.objects.append(each)
                    size += each.ByteSize()
                yield response


async def _name_hosts(session: Session, objects: list[BulkObject]) -> None:
    numbers = [each.number for each in objects if each.number.host_roids]
    if numbers:
        names = await store.host_names(session, {r for each in numbers for r in each.host_roids})
        for number in numbers:
            number.hostnames.extend(names[roid] for roid in number.host_roids)
            del number.host_roids[:]
