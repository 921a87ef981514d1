"""Routes. One is asked for by its roid, or by its full name, which holds its sponsor."""

import asyncpg
from sqlalchemy import func, or_, select, text

from enumreg.conditions import NO_SUCH_ROUTE
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Number, Route
from enumreg_policy.rules.routes import full_name
from enumreg_policy.store import tables
from enumreg_policy.store.objects import ASKED, Contended, Objects, Row, Statements, for_each_name

# It skips through the index from kind to kind.
_FIRST_OF_EACH_KIND = """
    WITH RECURSIVE firsts AS (
        (SELECT kind, e164 FROM numbers WHERE route = $1 ORDER BY kind, e164 LIMIT 1)
        UNION ALL
        SELECT next.* FROM firsts, LATERAL (
            SELECT kind, e164 FROM numbers WHERE route = $1 AND kind > firsts.kind
            ORDER BY kind, e164 LIMIT 1) AS next
    )
"""
KINDS = f"{_FIRST_OF_EACH_KIND} SELECT kind FROM firsts"
SAMPLES = f"""{_FIRST_OF_EACH_KIND}
    SELECT body FROM numbers WHERE e164 = ANY (ARRAY(
        SELECT unnest(ARRAY[e164, (
            SELECT e164 FROM numbers WHERE route = $1 AND kind <= firsts.kind
            ORDER BY kind DESC, e164 DESC LIMIT 1)])
        FROM firsts))
"""


# Row locks are not fair: while links to a route overlap, a change to it would wait for ever. So
# both first queue for an advisory lock. There are few of those, as an import may link many routes.
_QUEUE_CLASS, _QUEUE_MASK = 210, 255
_QUEUE_TO_CHANGE = f"SELECT pg_advisory_xact_lock({_QUEUE_CLASS}, hashtext($1) & {_QUEUE_MASK})"


def _statements() -> Statements:
    columns, name = tables.routes.c, ASKED.c.name
    queue = text(f"{_QUEUE_CLASS}, hashtext(full_name) & {_QUEUE_MASK}")
    queued = select(columns.body, func.pg_advisory_xact_lock_shared(queue))
    named = queued.where(or_(columns.roid == name, columns.full_name == name))
    statements = Statements(tables.routes, "roid", "full_name")
    statements.refer_to = for_each_name(named.with_for_update(key_share=True, read=True))
    return statements


class Routes(Objects[Route]):
    message = Route
    sql = _statements()

    def row(self, route: Route) -> Row:
        return {
            "roid": route.meta.roid,
            "full_name": full_name(route.meta.sponsor, route.name),
            "sponsor": route.meta.sponsor,
            "body": route.SerializeToString(),
        }

    def names(self, route: Route) -> list[str]:
        return [route.meta.roid, full_name(route.meta.sponsor, route.name)]

    def missing(self, name: str) -> Condition:
        sponsor, _, own_name = name.partition("/")
        return NO_SUCH_ROUTE(
            f"{sponsor} has no route {own_name!r}" if own_name else f"there is no route {name!r}"
        )

    async def lock_to_change(self, name: str) -> Route | None:
        """By its full name. It waits for the links that are under way, and later ones for it."""
        await self._session.execute(_QUEUE_TO_CHANGE, name)
        return next(iter(await self.lock_all([name])), None)

    async def save(self, route: Route) -> None:
        try:
            await super().save(route)
        except asyncpg.UniqueViolationError:
            raise Contended from None

    async def sample_users(self, route: Route) -> list[Number]:
        """The first and the last of each kind of number that uses it."""
        rows = await self._session.rows(SAMPLES, route.meta.roid)
        return sorted((Number.FromString(row[0]) for row in rows), key=lambda each: each.e164)
