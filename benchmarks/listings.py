"""What a page of 100 costs in a small registry and in a large one, for each filter.

python -m benchmarks.listings [--numbers 1000000]

The rows are copied straight into policy's tables. The pages are read over gRPC.
"""

import argparse
import asyncio
import statistics
import sys
import time
import uuid
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from benchmarks import rig
from benchmarks.routes import connect, number_at, put_route
from benchmarks.zone import SAMPLING, report
from enumreg import clock
from enumreg.numbers.plan import Plan
from enumreg.policy.v1 import contacts_pb2, nssets_pb2, routes_pb2
from enumreg.policy.v1 import listings_pb2 as api
from enumreg.policy.v1.operator_pb2 import HistoryEntry
from enumreg.registry.v1.commands_pb2 import ACTION_IMPORT, Command
from enumreg.registry.v1.objects_pb2 import Card, Contact, Meta, Number
from enumreg.runtime import names
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.runtime.rpc.methods import method_of
from enumreg.runtime.storage.database import Database
from enumreg.sandbox.home import REGISTRARS, Home
from enumreg_policy.main import PLANNER
from enumreg_policy.queries.listings import BY_TIME, NEWEST_FIRST
from enumreg_policy.queries.number_listings import BY_EXPIRY, BY_NUMBER
from enumreg_policy.rules.numbers import put_in_place
from enumreg_policy.store.numbers import Numbers
from enumreg_policy.transaction import outcome_of

SMALL, MAX_NUMBERS = 20_000, 5_000_000
BATCH, CALLS, PAGE = 5000, 30, 100
LARGE_REGISTRAR, SMALL_REGISTRAR = REGISTRARS[:2]
FIRST_EXPIRY = clock.today() + timedelta(100)
FIRST_CHARGE = datetime(2020, 1, 1, tzinfo=UTC)
HISTORY = ("roid", "key", "sponsor", "body")
LEDGER = ("registrar", "at", "object", "transaction", "request_id", "cltrid", "amount", "currency")


class Registry:
    """Of each 50 numbers, one is the small registrar's and one is held."""

    def __init__(self, folder: Path, policy: DirectClient) -> None:
        self._url, self._plan, self.size = Home(folder).database_url("policy"), Plan.load(), 0

        def create(request: Any) -> str:
            request.command.CopyFrom(
                Command(registrar=LARGE_REGISTRAR, request_id=uuid.uuid4().hex)
            )
            response: Any = policy.call(request, method_of(type(request)).response_type)
            return str(response.outcome.roid)

        person = Contact(card=Card(type="person", last_name="User"), email="joe@example.net")
        person.card.first_name = "Joe"
        self.contact = create(contacts_pb2.CreateContactRequest(contact=person))
        hostnames = ["ns1.example.net", "ns2.example.net"]
        self.nsset = create(nssets_pb2.CreateNssetRequest(hostnames=hostnames))
        put_route(policy, "main", "example.net")
        request = routes_pb2.GetRouteRequest(registrar=LARGE_REGISTRAR, name="main")
        self.route = policy.call(request, routes_pb2.GetRouteResponse).route.meta.roid

    def number(self, index: int) -> Number:
        number = Number(meta=Meta(roid=f"E{index}-BENCH", sponsor=SMALL_REGISTRAR))
        put_in_place(number, self._plan.place(number_at(index)))
        number.expires_on = number.period_ends_on = str(FIRST_EXPIRY + timedelta(index % 365))
        if index % 50:
            number.meta.sponsor = LARGE_REGISTRAR
            number.route_roid, number.nsset_roid = (
                (self.route, "") if index % 4 else ("", self.nsset)
            )
            if index % 3 == 0:
                number.numberholder.id = number.numberholder.roid = self.contact
            if index % 50 == 1:
                number.meta.statuses.add(value="clientHold")
        return number

    async def grow_to(self, size: int) -> None:
        database = Database(self._url, "policy", 1, **PLANNER)
        await database.open()
        for start in range(self.size, size, BATCH):
            indexes = range(start, min(start + BATCH, size))
            numbers = list(map(self.number, indexes))
            async with database.transaction() as session:
                await Numbers(session).insert_all(numbers)
                await session.copy("history", HISTORY, list(map(_entry, numbers)))
                await session.copy("ledger", LEDGER, list(map(_charge, numbers, indexes)))
        database.close()
        self.size = size

    def listings(self) -> dict[str, Any]:
        """Each request, with a cursor that lies halfway through its listing."""
        half, own = self.size // 2, {"registrar": LARGE_REGISTRAR}
        filters: dict[str, dict[str, Any]] = {
            "all": own,
            "a small registrar's": {"registrar": SMALL_REGISTRAR},
            "all registrars'": {},
            "prefix": own | {"prefix": number_at(half)[:-4]},
            "route": own | {"route": "main"},
            "set": own | {"nsset_roid": self.nsset},
            "contact": own | {"contact": self.contact},
            "status": own | {"status": "clientHold"},
            "route and contact": own | {"route": "main", "contact": self.contact},
        }
        cases: list[tuple[str, Any, Any, tuple[date | str | int, ...]]] = [
            (name, api.ListNumbersRequest(**fields), BY_NUMBER, (number_at(half),))
            for name, fields in filters.items()
        ]
        expiring = api.ListNumbersRequest(registrar=LARGE_REGISTRAR, expires_from=str(FIRST_EXPIRY))
        charged_at = FIRST_CHARGE + timedelta(seconds=half)
        cases += [
            ("expiry", expiring, BY_EXPIRY, (FIRST_EXPIRY + timedelta(180), number_at(half))),
            ("history", api.ListHistoryRequest(registrar=LARGE_REGISTRAR), NEWEST_FIRST, (half,)),
            (
                "statement",
                api.ListLedgerRequest(registrar=LARGE_REGISTRAR),
                BY_TIME,
                (charged_at, 0),
            ),
        ]
        for name, request, order, position in cases:
            request.page.after = "" if name == "prefix" else order.cursor(request, position)
        return {name: request for name, request, _, _ in cases}


def _entry(number: Number) -> tuple[object, ...]:
    entry = HistoryEntry(outcome=outcome_of(ACTION_IMPORT, number), number=number)
    return number.meta.roid, number.e164, number.meta.sponsor, entry.SerializeToString()


def _charge(number: Number, index: int) -> tuple[object, ...]:
    at = FIRST_CHARGE + timedelta(seconds=index)
    return number.meta.sponsor, at, number.e164, "create_number", "", "", Decimal(1), "EUR"


def milliseconds(policy: DirectClient, request: Any) -> float:
    """The median."""
    times = []
    for _ in range(CALLS):
        started_at = time.perf_counter()
        response: Any = policy.call(request, method_of(type(request)).response_type, timeout=60)
        times.append(1000 * (time.perf_counter() - started_at))
        if hasattr(response, "next") and len(response.ListFields()[0][1]) != PAGE:
            sys.exit(f"the page is not full: {request}")
    return statistics.median(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--numbers", type=int, default=1_000_000, help="of the large registry")
    sizes = SMALL, parser.parse_args().numbers
    if not SMALL < sizes[1] <= MAX_NUMBERS:
        parser.error(f"keep the numbers above {SMALL} and up to {MAX_NUMBERS}")
    found: dict[str, list[float]] = {}
    with (
        rig.sandbox(None, **SAMPLING) as folder,
        connect(folder, names.INTERNAL) as internal,
        connect(folder, names.OPERATOR) as operator,
    ):
        registry = Registry(folder, internal)
        for size in sizes:
            asyncio.run(registry.grow_to(size))
            counting = {"counting expiries": api.CountExpiriesRequest(registrar=LARGE_REGISTRAR)}
            for name, request in (registry.listings() | counting).items():
                found.setdefault(name, []).append(milliseconds(operator, request))
    report(f"{'median ms at':20}{sizes[0]:>12,}{sizes[1]:>12,}")
    for name, (small, large) in found.items():
        print(f"{name:20}{small:12.1f}{large:12.1f}")


if __name__ == "__main__":
    main()
