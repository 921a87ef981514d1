"""The load that Namingo was given: the IETF dialect, and each session a registrar of its own."""

import asyncio
import itertools
import random
import secrets
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from google.protobuf.message import Message

from benchmarks.epp.sessions import Exchange, Session, exchange
from enumreg import clock
from enumreg.epp import namespaces as ns
from enumreg.numbers.e164 import to_domain
from enumreg.policy.v1.registrars_pb2 import (
    CreateRegistrarRequest,
    CreateRegistrarResponse,
    Registrar,
)
from enumreg.runtime import names
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.sandbox import description
from enumreg.sandbox.home import Home
from enumreg_policy.rules.periods import period_end

PASSWORD = "a-benchmark-password"
AUTH_INFO = "Bench-2fooBAR-77xq"


@dataclass
class Domain:
    number: str
    expires_on: date
    # Its second name server is the second or the third of its registrar's.
    second: int = 1


def on_domain(
    verb: str, number: str, rest: str = "", expected: str = "", result: int = 1000
) -> Exchange:
    body = f'<d:{verb} xmlns:d="{ns.DOMAIN}"><d:name>{to_domain(number)}</d:name>{rest}</d:{verb}>'
    return exchange(f"<{verb}>{body}</{verb}>", expected, result)


class Client:
    """One registrar, which knows what it has. Each public method makes its next such command."""

    def __init__(self, id: str, numbers: Iterator[str]) -> None:
        self.id, self.domains = id, list[Domain]()
        # Deleting stops here, so that the registry keeps its size.
        self.kept = 0
        self._numbers, self._count = numbers, itertools.count()
        self._random = random.Random(id)
        self.hosts = [f"ns{n}.{id}.example.net" for n in range(3)]

    def first_objects(self) -> list[Exchange]:
        host = f'<create><h:create xmlns:h="{ns.HOST}"><h:name>{{}}</h:name></h:create></create>'
        return [self._contact(self.id), *(exchange(host.format(name)) for name in self.hosts)]

    def check(self) -> Exchange:
        free = bool(next(self._count) % 2)
        return self._check(next(self._numbers) if free else self._any().number, free)

    def info(self) -> Exchange:
        return on_domain("info", self._any().number, expected=self.hosts[0])

    def create_contact(self) -> Exchange:
        return self._contact(f"{self.id}-{next(self._count)}")

    def create(self) -> Exchange:
        self.domains.append(Domain(next(self._numbers), period_end(clock.today(), 12)))
        return self._create(self.domains[-1].number, taken=False)

    def create_some_taken(self) -> Exchange:
        taken = self._random.random() < 0.1
        return self._create(self._any().number, taken) if taken else self.create()

    def update(self) -> Exchange:
        """One name server takes another's place, so the DNS changes."""
        domain = self._any()
        old, domain.second = domain.second, 3 - domain.second
        return self._update(domain, old)

    def renew(self) -> Exchange:
        domain = self._any()
        current, domain.expires_on = domain.expires_on, period_end(domain.expires_on, 1)
        return self._renew(domain, current)

    def delete(self) -> Exchange | None:
        return self._delete(self.domains.pop().number) if len(self.domains) > self.kept else None

    def _check(self, number: str, free: bool) -> Exchange:
        return on_domain("check", number, expected=f'avail="{free:d}"')

    def _update(self, domain: Domain, old: int) -> Exchange:
        swap = f"<d:add>{self._ns(domain.second)}</d:add><d:rem>{self._ns(old)}</d:rem>"
        return on_domain("update", domain.number, swap)

    def _renew(self, domain: Domain, current: date) -> Exchange:
        rest = f'<d:curExpDate>{current}</d:curExpDate><d:period unit="m">1</d:period>'
        return on_domain("renew", domain.number, rest, str(domain.expires_on))

    def _delete(self, number: str) -> Exchange:
        return on_domain("delete", number)

    def _any(self) -> Domain:
        return self._random.choice(self.domains)

    def _ns(self, *places: int) -> str:
        return f"<d:ns>{''.join(f'<d:hostObj>{self.hosts[n]}</d:hostObj>' for n in places)}</d:ns>"

    def _create(self, number: str, taken: bool) -> Exchange:
        rest = (
            f'<d:period unit="y">1</d:period>{self._ns(0, 1)}<d:registrant>{self.id}</d:registrant>'
            f'<d:contact type="admin">{self.id}</d:contact>'
            f'<d:contact type="tech">{self.id}</d:contact>'
            f"<d:authInfo><d:pw>{AUTH_INFO}</d:pw></d:authInfo>"
        )
        return on_domain("create", number, rest, result=2302 if taken else 1000)

    def _contact(self, id: str) -> Exchange:
        return exchange(
            f'<create><c:create xmlns:c="{ns.CONTACT}"><c:id>{id}</c:id><c:postalInfo type="int">'
            "<c:name>Joe User</c:name><c:addr><c:street>1 High Street</c:street>"
            "<c:city>London</c:city><c:pc>N1 1AA</c:pc><c:cc>GB</c:cc></c:addr></c:postalInfo>"
            f"<c:voice>+44.2079460000</c:voice><c:email>{id}@example.net</c:email>"
            f"<c:authInfo><c:pw>{AUTH_INFO}</c:pw></c:authInfo></c:create></create>",
            f">{id}<",
        )


class IetfLoad:
    commands: tuple[str, ...] = (
        *("check", "info", "create_contact", "create", "create_some_taken"),
        *("update", "renew", "delete"),
    )
    default_size = 20_000
    client_type = Client

    def __init__(self, folder: Path) -> None:
        self.info, self._home = description.read(folder), Home(folder)
        self.clients: list[Client] = []
        # Scattered, and none twice.
        first = secrets.randbelow(10**9)
        self._numbers = (f"+442{(first + n * 7_654_321) % 10**9:09}" for n in itertools.count())

    async def prepare(self, size: int, count: int) -> list[Session]:
        self.clients = [self.new_client() for _ in range(count)]
        sessions = [await self.log_in(client) for client in self.clients]

        async def fill(client: Client, session: Session) -> None:
            client.kept = size // count
            await session.must(*client.first_objects())
            await session.must(*(client.create() for _ in range(client.kept)))

        await asyncio.gather(*map(fill, self.clients, sessions))
        return sessions

    def supply(self, name: str, session: int, _: float) -> Iterator[Exchange]:
        make: Callable[[], Exchange | None] = getattr(self.clients[session], name)
        while job := make():
            yield job

    def new_client(self) -> Client:
        registrar = Registrar(id=f"r{secrets.token_hex(3)}", kinds=["*"])
        request = CreateRegistrarRequest(registrar=registrar, password=PASSWORD)
        self.as_operator(request, CreateRegistrarResponse)
        return self.client_type(registrar.id, self._numbers)

    def as_operator(self, request: Message, response_type: type[Message]) -> None:
        address, operator = self._home.address(names.POLICY), self._home.identity(names.OPERATOR)
        with DirectClient(names.POLICY, address, operator) as policy:
            policy.call(request, response_type)

    async def log_in(self, client: Client) -> Session:
        return await Session.open(self.info, client.id, PASSWORD, ns.IETF_OBJECTS)
