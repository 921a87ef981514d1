"""Reads outside a transaction. Nothing is cached: a shared query begins after all have asked."""

from collections.abc import Sequence

from enumreg.conditions import NOT_FOUND, Refused
from enumreg.numbers.plan import Plan
from enumreg.policy.v1.registrars_pb2 import Registrar
from enumreg.registry.v1.objects_pb2 import Number, Route
from enumreg.runtime.batching import Batcher
from enumreg.runtime.storage.database import Database
from enumreg_policy.store import registrars
from enumreg_policy.store.numbers import Numbers, no_such_number
from enumreg_policy.store.routes import Routes


class Reads:
    def __init__(self, database: Database, plan: Plan) -> None:
        self.database = database
        self.plan = plan
        self.neighbours = Batcher("SQL SELECT numbers", self._find_neighbours, max_items=64)
        self.route = Batcher("SQL SELECT routes", self._find_routes)
        self._registrar = Batcher("SQL SELECT registrars", self._find_registrars)
        self._number = Batcher("SQL SELECT numbers", self._find_numbers)

    async def registrar(self, registrar_id: str) -> Registrar:
        registrar = await self._registrar(registrar_id) if registrar_id.isprintable() else None
        if registrar is None:
            raise Refused(NOT_FOUND(f"there is no registrar {registrar_id!r}"))
        return registrar

    async def number(self, name: str) -> Number:
        """With its `hostnames`."""
        e164 = self.plan.number_of(name)
        if (number := await self._number(e164)) is None:
            raise Refused(no_such_number(e164))
        return number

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

    async def _find_neighbours(self, checks: list[list[str]]) -> list[Sequence[str | None]]:
        async with self.database.session() as session:
            found = iter(await Numbers(session).neighbours([n for each in checks for n in each]))
        return [[next(found) for _ in each] for each in checks]
