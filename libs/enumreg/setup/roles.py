"""One database, in which each service's role owns its own schema and sees no other."""

from collections.abc import Mapping

import asyncpg

DATABASE = "enumreg"


async def create_missing(server: asyncpg.Connection, passwords: Mapping[str, str]) -> None:
    """A role that exists keeps its password: a running registry may depend on it."""
    if not await server.fetchval("SELECT 1 FROM pg_database WHERE datname = $1", DATABASE):
        # A server that was installed without a locale would make it SQL_ASCII.
        await server.execute(
            f"CREATE DATABASE {DATABASE} TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C'"
        )
    for role, password in passwords.items():
        if not await server.fetchval("SELECT 1 FROM pg_roles WHERE rolname = $1", role):
            literal = await server.fetchval("SELECT quote_literal($1::text)", password)
            await server.execute(
                f'CREATE ROLE "{role}" LOGIN PASSWORD {literal};'
                f' GRANT CREATE ON DATABASE {DATABASE} TO "{role}"'
            )
