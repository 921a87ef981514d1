"""Roids: a letter for the type, a number that is never drawn twice, and the registry's suffix."""

from typing import Literal

from enumreg.runtime.storage.database import Session

Letter = Literal["C", "E", "H", "N", "R"]

# Other replicas go on drawing while the sequence is moved; this keeps it from moving back.
HEADROOM = 100_000
_DRAW = "SELECT ordinality, nextval('roids') FROM unnest($1::text[]) WITH ORDINALITY"


class Roids:
    def __init__(self, suffix: str) -> None:
        self.suffix = suffix

    async def draw(self, session: Session, letter: Letter, count: int = 1) -> list[str]:
        rows = await session.merged(_DRAW, [letter] * count)
        return [f"{letter}{row[1]:08}-{self.suffix}" for row in rows]

    async def skip_past(self, session: Session, drawn: int) -> None:
        sql = "SELECT setval('roids', $1::bigint + $2) FROM roids WHERE last_value <= $1"
        await session.execute(sql, drawn, HEADROOM)
