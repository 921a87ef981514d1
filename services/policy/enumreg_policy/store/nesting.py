"""Which entries lie around a number, and inside it.

A block that has held another entry is `divided`. The exclusion constraint keeps everything out of
all other entries, so what a transaction did not see makes its insert fail, and it runs again.
"""

from bisect import bisect_right, insort
from collections.abc import Callable, Iterator, Sequence

from enumreg.numbers.plan import Plan
from enumreg.registry.v1.objects_pb2 import Number
from enumreg.runtime.storage.database import Session
from enumreg_policy.rules.nesting import Surroundings, above, related

# The divided blocks that `{0}` is or lies in. Where nothing was ever ported, a statement finds
# their index empty once, and looks no further.
DIVIDED = """
    FROM numbers AS block
    WHERE EXISTS (SELECT FROM numbers WHERE divided)
      AND block.divided AND block.span @> rpad(substr({0}, 2), 15, '0')::bigint
      AND starts_with({0}, block.e164)
"""
# One step down the primary key finds the one other entry that matters. ':' sorts just after '9'.
NEIGHBOURS = f"""
    SELECT place, ARRAY(SELECT e164 {DIVIDED.format("asked")})
                  || (SELECT e164 FROM numbers WHERE e164 < asked || ':' ORDER BY e164 DESC LIMIT 1)
    FROM unnest($1::text[]) WITH ORDINALITY AS question (asked, place) ORDER BY place
"""
_BODIES = "SELECT e164, body FROM numbers WHERE e164 = ANY ($1) ORDER BY e164"
_DIVIDE = "UPDATE numbers SET divided = true WHERE e164 = ANY ($1) AND NOT divided"
_NOTHING = Surroundings()


async def surroundings(session: Session, numbers: Sequence[str], plan: Plan) -> list[Surroundings]:
    """For a query: nothing is locked. Without porting, a block's name says all that matters."""
    nesting = Nesting(session, lock="")
    await nesting.read(numbers, lambda block: bool((zone := plan.zone_of(block)) and zone.porting))
    return [nesting.known(number) for number in numbers]


class Nesting:
    """One transaction's view. The blocks that it has read stay as they are until the commit."""

    def __init__(self, session: Session, lock: str = "FOR KEY SHARE") -> None:
        self._session = session
        self._lock = lock
        self._relatives: dict[str, list[str]] = {}
        self._divided: set[str] = set()
        self._blocks: dict[str, Number] = {}
        self._new: list[str] = []
        self._inserted: set[str] = set()
        self._remembered: dict[str, Number] = {}

    async def read(
        self, numbers: Sequence[str], needs_body: Callable[[str], bool] = bool
    ) -> set[str]:
        """Returns the entries that were found at, around and inside them."""
        found = await self._session.merged(NEIGHBOURS, numbers)
        relatives, around = set[str](), set[str]()
        for number, (_, (*divided, last)) in zip(numbers, found, strict=True):
            near = [*divided, last] if last and related(number, last) else divided
            self._relatives[number] = near
            if near:
                self._divided.update(divided)
                relatives.update(near)
                around.update(above(number, near))
        self._blocks |= {each: Number(e164=each) for each in around if not needs_body(each)}
        if unread := list(around - self._blocks.keys()):
            rows = await self._session.rows(f"{_BODIES} {self._lock}", unread)
            self._blocks |= {row[0]: Number.FromString(row[1]) for row in rows}
        return relatives

    async def of(self, number: str) -> Surroundings:
        if number not in self._relatives:
            await self.read([number])
        return self.known(number)

    def known(self, number: str) -> Surroundings:
        """From what was read and what was remembered."""
        near = self._relatives.get(number, [])
        if not (near or self._new):
            return _NOTHING
        blocks = {each: self._blocks[each] for each in above(number, near) if each in self._blocks}
        if self._new:
            blocks |= {e: self._remembered[e] for e in _prefixes(number) if e in self._remembered}
        return Surroundings(
            taken=number in near or number in self._remembered,
            blocks=[blocks[each] for each in sorted(blocks, reverse=True)],
            holds_others=self.holds_others(number),
        )

    def holds_others(self, number: str) -> bool:
        near = self._relatives.get(number, [])[-1:]
        if self._new:
            near += self._new[(place := bisect_right(self._new, number)) : place + 1]
        return any(each != number and each.startswith(number) for each in near)

    def remember(self, number: Number) -> None:
        """It counts from here on, also if it has yet to be inserted."""
        insort(self._new, number.e164)
        self._remembered[number.e164] = number

    def changed(self, number: Number) -> None:
        for known in (self._blocks, self._remembered):
            if number.e164 in known:
                known[number.e164] = number

    def forget(self, number: str) -> None:
        self._relatives.pop(number, None)

    async def make_room(self, numbers: Sequence[str]) -> None:
        """Divide the stored blocks that these are about to be inserted in."""
        around = {block for each in numbers for block in above(each, self._relatives.get(each, []))}
        # An import inserts in several steps, and has read ahead of them all.
        if self._inserted:
            around |= self._inserted.intersection(p for each in numbers for p in _prefixes(each))
        self._inserted.update(numbers)
        if whole := around - self._divided:
            await self._session.execute(_DIVIDE, sorted(whole))
            self._divided |= whole


def _prefixes(number: str) -> Iterator[str]:
    return (number[:end] for end in range(2, len(number)))
