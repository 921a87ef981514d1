"""Getting each service into PostgreSQL with the URL that its settings have."""

import os
import pwd
from urllib.parse import unquote, urlsplit

import asyncpg

from enumreg.errors import Failure
from enumreg.runtime import names
from enumreg.runtime.storage.connections import OUTAGES, Connections
from enumreg.setup import environment, roles

ERRORS = (*OUTAGES, asyncpg.PostgresError, ValueError)


def location(superuser_url: str | None) -> str:
    """The services' URLs, from the host on."""
    if superuser_url is None:
        return f"127.0.0.1:5432/{roles.DATABASE}"
    url = urlsplit(superuser_url)
    if url.scheme not in ("postgresql", "postgres") or not url.hostname:
        raise Failure("--postgres must be like postgresql://postgres@db.example.net/postgres")
    query = f"?{url.query}" if url.query else ""
    return f"{url.netloc.rpartition('@')[2]}/{roles.DATABASE}{query}"


async def prepare(superuser_url: str | None) -> None:
    """A superuser is needed only while a service cannot log in."""
    if not (refused := await _refusals()):
        return
    passwords = {names.SCHEMAS[s]: unquote(urlsplit(_url(s)).password or "") for s in refused}
    try:
        server = await _connect_as_superuser(superuser_url)
        try:
            await roles.create_missing(server, passwords)
        finally:
            await server.close()
    except ERRORS as error:
        raise Failure(
            f"cannot make the roles in PostgreSQL: {error}. Start it, or name another with"
            " --postgres, and run this again"
        ) from None
    if refused := await _refusals():
        lines = (f"{environment.file_of(service)}: {why}" for service, why in refused.items())
        advice = f"Correct {environment.DATABASE_URL}, the role's password, or pg_hba.conf."
        raise Failure("\n".join(["PostgreSQL does not let every service in.", *lines, advice]))
    print(f"made the roles {', '.join(passwords)} in the database {roles.DATABASE}")


def _url(service: str) -> str:
    return environment.value(service, environment.DATABASE_URL)


async def _refusals() -> dict[str, str]:
    refused = {}
    for service in filter(_url, names.SCHEMAS):
        try:
            (await Connections(_url(service), names.SCHEMAS[service]).open({})).terminate()
        except ERRORS as error:
            refused[service] = str(error) or "no answer"
    return refused


async def _connect_as_superuser(url: str | None) -> asyncpg.Connection:
    if url:
        return await Connections(url, "public").open({})
    try:
        # The local server knows its superuser by the account at the other end of the socket.
        os.seteuid(pwd.getpwnam("postgres").pw_uid)
    except KeyError:
        raise ValueError("this host has no user postgres") from None
    try:
        local = "postgresql://postgres@/postgres?host=/run/postgresql&port=5432&sslmode=disable"
        return await asyncpg.connect(local, password="", timeout=10)
    finally:
        os.seteuid(0)
