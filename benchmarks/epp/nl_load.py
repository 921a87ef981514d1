"""One registrar in the ENUM NL dialect, with tokens, in a large registry."""

import asyncio
import itertools
import random
import re
import secrets
import tempfile
from collections import defaultdict, deque
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

from lxml import etree

from benchmarks import rig
from benchmarks.epp import rounds
from benchmarks.epp.sessions import Exchange, Session, exchange
from benchmarks.import_numbers import number_at, write_csv
from enumreg import clock
from enumreg.epp import namespaces as ns
from enumreg.sandbox import description
from enumreg.tokens.drafting import Claims, draft
from enumreg.tokens.formats import FORMATS
from enumreg.tokens.signing import SigningKey

# Each command, with more commands a second than it can reach, as a multiple of the baseline's.
CEILINGS = {"create_number": 0.4, "create_contact": 2, "check": 5, "info": 4, "info_imported": 4}

CONTACT = exchange(
    f'<create><c:create xmlns:c="{ns.NL_CONTACT}"><c:person><c:firstname>Joe</c:firstname>'
    "<c:lastname>User</c:lastname><c:address><c:streetname>Dam</c:streetname>"
    "<c:streetnumber>1</c:streetnumber><c:postalcode>1012JS</c:postalcode>"
    "<c:city>Amsterdam</c:city><c:country>NL</c:country></c:address>"
    "<c:phone>+31201234567</c:phone><c:email>joe@example.net</c:email></c:person>"
    "</c:create></create>",
    "roid>C",
)
NSSET = exchange(
    f'<create><s:create xmlns:s="{ns.NL_NSSET}"><s:hostname>ns1.example.net</s:hostname>'
    "<s:hostname>ns2.example.net</s:hostname></s:create></create>"
)


def _on_number(verb: str, number: str, rest: str, expected: str) -> Exchange:
    body = (
        f'<n:{verb} xmlns:n="{ns.NL_NUMBER}"><n:e164number>{number}</n:e164number>{rest}</n:{verb}>'
    )
    return exchange(f"<{verb}>{body}</{verb}>", expected)


class NlLoad:
    commands: tuple[str, ...] = tuple(CEILINGS)
    default_size = 100_000

    def __init__(self, folder: Path) -> None:
        # The registry holds `number_at(0)` and on, this many.
        self.imported = 0
        # Those that were created with a token.
        self.created: list[str] = []
        self._folder, self._nsset = folder, ""
        self._info = info = description.read(folder)
        # What is left over is used next time: signing tokens takes longer than using them.
        self._stock = defaultdict[str, deque[Exchange]](deque)
        self._random = random.Random(1)
        self._unused = itertools.count(secrets.randbelow(80) * 10**6 + 10**7)
        entity = info["validation_entity"]
        files = (Path(entity["key_file"]), Path(entity["cert_file"]))
        self._key = SigningKey(files[0].read_bytes(), files[1].read_bytes())

    async def log_in(self) -> Session:
        account = self._info["registrars"][0]
        return await Session.open(self._info, account["id"], account["password"], ns.NL_OBJECTS)

    async def prepare(self, size: int, count: int) -> list[Session]:
        database = await rounds.connect(self._folder)
        if await database.fetchval("SELECT count(*) FROM policy.numbers") < size:
            await asyncio.to_thread(self._fill, size)
        await database.close()
        self.imported, sessions = size, [await self.log_in() for _ in range(count)]
        [self._nsset] = re.findall("roid>(N[^<]+)", (await sessions[0].send(NSSET.frame)).decode())
        await sessions[0].must(*(first := self.create_number(20)))
        self.created += [each.expected.decode() for each in first]
        return sessions

    def supply(self, name: str, _: int, baseline_calls: float) -> Iterator[Exchange]:
        stock = self._stock[name]
        if (wanted := int(CEILINGS[name] * baseline_calls) - len(stock)) > 1:
            stock += getattr(self, name)(wanted)
        return self._use(stock, name)

    def _use(self, stock: deque[Exchange], name: str) -> Iterator[Exchange]:
        while stock:
            yield (job := stock.popleft())
            if name == "create_number":
                self.created.append(job.expected.decode())

    def _fill(self, size: int) -> None:
        """Numbers that are there already are skipped."""
        with tempfile.TemporaryDirectory() as scratch:
            write_csv(csv := Path(scratch, "numbers.csv"), size)
            command = (*rig.ENUMREG, "admin", "import", str(csv))
            rig.seconds_to_run(*command, ENUMREG_SANDBOX=str(self._folder))

    def check(self, count: int) -> list[Exchange]:
        """Every other number is taken; the rest are free, and lie between those."""
        taken = self._some_imported(count // 2)
        free = [number_at(next(self._unused)) for _ in taken]
        return [
            _on_number("check", number, "", f'avail="{available}">{number}<')
            for pair in zip(taken, free, strict=True)
            for available, number in enumerate(pair)
        ]

    def info(self, count: int) -> list[Exchange]:
        numbers = self._random.choices(self.created, k=count)
        return [_on_number("info", number, "", f"<e164number>{number}<") for number in numbers]

    def info_imported(self, count: int) -> list[Exchange]:
        return [_on_number("info", n, "", f"e164number>{n}<") for n in self._some_imported(count)]

    def create_contact(self, count: int) -> list[Exchange]:
        return [CONTACT] * count

    def create_number(self, count: int) -> list[Exchange]:
        entity, today = self._info["validation_entity"], clock.today()
        exchanges = []
        for number in (number_at(next(self._unused)) for _ in range(count)):
            claims = Claims(
                serial=secrets.token_hex(8),
                e164=number,
                entity=entity["id"],
                registrar=self._info["registrars"][0]["id"],
                method=entity["method"],
                created_on=today,
                expires_on=today + timedelta(365),
            )
            token = draft(claims, FORMATS["enum-nl"], "rsa-sha256")
            self._key.sign(token)
            rest = f"<n:nameserverset>{self._nsset}</n:nameserverset>"
            rest += etree.tostring(token, encoding="unicode")
            exchanges.append(_on_number("create", number, rest, number))
        return exchanges

    def _some_imported(self, count: int) -> list[str]:
        """Those of the first registrar, whose sessions these are."""
        ours = range(0, self.imported, 2)
        return [number_at(index) for index in self._random.sample(ours, min(count, len(ours)))]
