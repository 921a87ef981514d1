"""Roids: a letter for the type, a number that is never drawn twice, and the registry's suffix."""

from typing import Literal

from enumreg.runtime.storage.database import Session

Letter = Literal["C", "E", "H", "N", "R"]

# Other replicas go on drawing while the sequence is moved; this keeps it from moving back.
HEADROOM = 100_000


class Roids:
    def __init__(self, suffix: str) -> None:
        self.suffix = suffix

    async def next(self, session: Session, letter: Letter) -> str:
        return self._spell(letter, await session.value("SELECT nextval('roids')"))

    async def many(self, session: Session, letter: Letter, count: int) -> list[str]:
        rows = await session.rows("SELECT nextval('roids') FROM generate_series(1, $1::int)", count)
        return [self._spell(letter, row[0]) for row in rows]

    async def skip_past(self, session: Session, drawn: int) -> None:
        sql = "SELECT setval('roids', $1::bigint + $2) FROM roids WHERE last_value <= $1"
        await session.execute(sql, drawn, HEADROOM)

    def _spell(self, letter: Letter, drawn: int) -> str:
        return f"{letter}{drawn:08}-{self.suffix}"
