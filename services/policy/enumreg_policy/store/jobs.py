"""When each daily job last ran to its end."""

from datetime import date

from enumreg.runtime.storage.database import Session


async def is_done(session: Session, name: str, day: date) -> bool:
    sql = "SELECT true FROM jobs WHERE name = $1 AND done_on >= $2"
    return bool(await session.value(sql, name, day))


async def mark_done(session: Session, name: str, day: date) -> None:
    sql = """INSERT INTO jobs (name, done_on) VALUES ($1, $2)
             ON CONFLICT (name) DO UPDATE SET done_on = $2"""
    await session.execute(sql, name, day)
