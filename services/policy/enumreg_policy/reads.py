"""Reads outside a transaction. Nothing is cached: a shared query begins after all have asked."""

from collections.abc import Sequence

from enumreg.conditions import INSIDE_BLOCK, NOT_FOUND, Refused
from enumreg.numbers.plan import Plan
from enumreg.policy.v1.registrars_pb2 import Registrar
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Number, Route
from enumreg.runtime.batching import Batcher
from enumreg.runtime.storage.database import Database
from enumreg_policy.rules import periods
from enumreg_policy.rules.nesting import Surroundings
from enumreg_policy.store import nesting, registrars
from enumreg_policy.store.numbers import Numbers, no_such_number
from enumreg_policy.store.routes import Routes


class Reads:
    def __init__(self, database: Database, plan: Plan) -> None:
        self.database = database
        self.plan = plan
        self.surroundings = Batcher("SQL SELECT numbers", self._find_surroundings, max_items=64)
        self.route = Batcher("SQL SELECT routes", self._find_routes)
        self._registrar = Batcher("SQL SELECT registrars", self._find_registrars)
        self._number = Batcher("SQL SELECT numbers", self._find_numbers)

    async def registrar(self, registrar_id: str) -> Registrar:
        registrar = await self._registrar(registrar_id) if registrar_id.isprintable() else None
        if registrar is None:
            raise Refused(NOT_FOUND(f"there is no registrar {registrar_id!r}"))
        return registrar

    async def number(self, name: str) -> Number:
        """With its `hostnames` and its `covering_block`."""
        e164 = self.plan.number_of(name)
        if (number := await self._number(e164)) is None:
            raise Refused(no_such_number(e164), *await self._block_around(e164))
        periods.follow_zone(number, self.plan)
        return number

    async def _block_around(self, e164: str) -> list[Condition]:
        if not ((zone := self.plan.zone_of(e164)) and zone.porting):
            return []
        [around] = await self.surroundings([e164])
        block = around.covering_block
        return [INSIDE_BLOCK(f"{e164} lies in the block {block}")] if block else []

    async def _find_registrars(self, ids: list[str]) -> list[Registrar | None]:
        async with self.database.session() as session:
            return await registrars.find(session, ids)

    async def _find_routes(self, roids: list[str]) -> list[Route | None]:
        async with self.database.session() as session:
            found = {each.meta.roid: each for each in await Routes(session).find(roids)}
        return [found.get(roid) for roid in roids]

    async def _find_numbers(self, numbers: list[str]) -> list[Number | None]:
        async with self.database.session() as session:
            return await Numbers(session).with_hostnames(numbers)

    async def _find_surroundings(self, checks: list[list[str]]) -> list[Sequence[Surroundings]]:
        asked = [number for each in checks for number in each]
        async with self.database.session() as session:
            found = iter(await nesting.surroundings(session, asked, self.plan))
        return [[next(found) for _ in each] for each in checks]
