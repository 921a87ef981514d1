"""PublicationService: whether the DNS has a number's current data."""

from enumreg.conditions import INVALID_VALUE, Refused
from enumreg.dns import records
from enumreg.dns.records import Record
from enumreg.numbers.e164 import is_e164
from enumreg.numbers.plan import Plan
from enumreg.runtime.batching import Batcher
from enumreg.runtime.storage.database import Database
from enumreg.zone.v1.publication_pb2 import CheckPublicationRequest, CheckPublicationResponse
from enumreg_zone.model import ABSENT
from enumreg_zone.store import blocks, numbers

# A number's own records and their TTL; None while they are on their way to its fillers.
State = tuple[list[Record], int | None] | None
Lookup = Batcher[str, State]


def new_lookup(database: Database, plan: Plan) -> Lookup:
    """The records of a zone whose profile was taken away are still stored, but not served."""

    async def look_up(e164s: list[str]) -> list[State]:
        async with database.session() as session:
            rows = await numbers.read(session, list(filter(plan.zone_of, e164s)))
            wide = [e164 for e164, row in rows.items() if row.desired.block]
            pending = await blocks.pending_among(session, wide) if wide else ()
        entries = ((e164, rows.get(e164, ABSENT).entry) for e164 in e164s)
        return [None if e164 in pending else (row.records, row.ttl) for e164, row in entries]

    return Batcher("read records", look_up)


async def check_publication(
    lookup: Lookup, request: CheckPublicationRequest
) -> CheckPublicationResponse:
    if not is_e164(request.e164):
        raise Refused(INVALID_VALUE(f"{request.e164!r} is not a number such as +31201234567"))
    given = request.records
    try:
        own = [*map(records.ds, given.ds), *map(records.naptr, given.naptrs)]
        wanted = records.compose(map(records.ns, given.name_servers), own)
    except ValueError:
        return CheckPublicationResponse(current=False)
    ttl = given.ttl if given.HasField("ttl") and given.naptrs else None
    return CheckPublicationResponse(current=await lookup(request.e164) == (wanted, ttl))
