"""Statements built from a store's tables. SQLAlchemy compiles each once, and asyncpg runs it."""

from sqlalchemy import ClauseElement, Text
from sqlalchemy.dialects.postgresql.asyncpg import PGDialect_asyncpg
from sqlalchemy.sql.compiler import SQLCompiler

# Text that sorts by its bytes, whatever the database's locale.
Key = Text(collation="C")

_DIALECT = PGDialect_asyncpg(paramstyle="numeric_dollar")  # type: ignore[no-untyped-call]


class Statement:
    """`session.execute(*statement(name=value))`: its parameters go by name, and all are needed."""

    def __init__(self, clause: ClauseElement) -> None:
        compiled = clause.compile(dialect=_DIALECT)
        assert isinstance(compiled, SQLCompiler)
        self.text = compiled.string
        self._names = compiled.positiontup or []
        self._constants = {
            n: b.value for b, n in compiled.bind_names.items() if b.value is not None
        }

    def __call__(self, **values: object) -> tuple[str, *tuple[object, ...]]:
        return self.text, *map((self._constants | values).__getitem__, self._names)
